// The journal lists each blob file that no object refers to, so that no crash can leak one.
// A blob is either being written, or retired: then it is never adopted, and anyone may remove its file.
import { StorageOperationFailedError } from "../../errors.js";
import type { Connection } from "./connection.js";

/** Comes before the file is created. */
export function announceBlob(index: Connection, id: string): void {
  index.run("INSERT INTO loose_blobs VALUES (?, ?)", id, Date.now());
}

/** Comes in the transaction that makes an object refer to the blob. */
export function adoptBlob(index: Connection, id: string): void {
  if (index.get("DELETE FROM loose_blobs WHERE id = ? AND writing_since IS NOT NULL RETURNING 1", id)) return;
  throw new StorageOperationFailedError("the upload was taken for abandoned and cleaned away; send it again");
}

/** Comes in the transaction that drops the last reference to the blob. */
export function retireBlob(index: Connection, id: string): void {
  index.run("REPLACE INTO loose_blobs VALUES (?, NULL)", id);
}

/** Retires a blob that was being written, unless it has been adopted meanwhile. */
export function claimBlob(index: Connection, id: string): boolean {
  return index.get("UPDATE loose_blobs SET writing_since = NULL WHERE id = ? RETURNING 1", id) !== undefined;
}

/** Comes after the file is gone. */
export function forgetBlob(index: Connection, id: string): void {
  index.run("DELETE FROM loose_blobs WHERE id = ?", id);
}

export function looseBlobs(index: Connection): [id: string, writingSince: number | null][] {
  return index.all("SELECT id, writing_since FROM loose_blobs");
}
