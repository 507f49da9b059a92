import { closeSync, openSync } from "node:fs";
import { StorageOperationFailedError } from "../../errors.js";
import { Checkpointer, LOG_BYTES } from "./checkpointer.js";
import { Connection, whenUnlocked } from "./connection.js";
import { codeOf } from "./faults.js";
import { FILE_MODE } from "./folders.js";

const FORMAT = 1;
/** "Stow" in ASCII. */
const APPLICATION_ID = 0x53746f77;

const SCHEMA = `
  CREATE TABLE store.containers (name TEXT PRIMARY KEY, created_at INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE store.objects (
    container TEXT NOT NULL, key TEXT NOT NULL,
    size INTEGER NOT NULL, etag TEXT NOT NULL, updated_at INTEGER NOT NULL, content_id INTEGER NOT NULL,
    PRIMARY KEY (container, key)
  ) WITHOUT ROWID;
  CREATE TABLE store.contents (
    id INTEGER PRIMARY KEY, refs INTEGER NOT NULL,
    attributes TEXT NOT NULL, crc32c INTEGER NOT NULL, blob_id TEXT, bytes BLOB, block_sums BLOB
  );
  CREATE TABLE store.loose_blobs (id TEXT PRIMARY KEY, writing_since INTEGER) WITHOUT ROWID;
  PRAGMA store.application_id = ${APPLICATION_ID};
  PRAGMA store.user_version = ${FORMAT};
`;

// `fullfsync` is what makes a sync real on macOS.
const SYNC_SETTINGS = `
  PRAGMA store.synchronous = FULL;
  PRAGMA fullfsync = ON;
`;

// A spill would write, and sometimes sync, on the event loop. Checkpoints are left to the `Checkpointer`.
const WRITER_SETTINGS = `
  ${SYNC_SETTINGS}
  PRAGMA cache_spill = OFF;
  PRAGMA store.journal_mode = WAL;
  PRAGMA wal_autocheckpoint = 0;
  PRAGMA store.journal_size_limit = ${LOG_BYTES};
`;

// Writers never block a reader. It waits only while another process repairs the log after a crash.
const READER_SETTINGS = `
  PRAGMA query_only = ON;
  PRAGMA busy_timeout = 2000;
  PRAGMA store.cache_size = -8192;
`;

interface Index {
  readonly reader: Connection;
  readonly writer: Connection;
  readonly checkpointer: Checkpointer;
}

/** Opens the index, and creates it if need be. One that is not ours, or is too new, is refused unchanged. */
export async function openIndex(file: string): Promise<Index> {
  createPrivately(file);
  const writer = new Connection();
  const reader = new Connection();
  const copier = new Connection();
  try {
    await writer.attach(file);
    await whenUnlocked(() => initialize(writer));
    await reader.attach(file);
    await whenUnlocked(() => reader.runOffThread(READER_SETTINGS));
    await copier.attach(file);
    await whenUnlocked(() => copier.runOffThread(SYNC_SETTINGS));
    return { reader, writer, checkpointer: new Checkpointer(copier, writer) };
  } catch (error) {
    await copier.close();
    await reader.close();
    await writer.close();
    throw error;
  }
}

/**
 * SQLite gives its log the mode of this file. Closing any descriptor drops all of the process's locks on a file,
 * so this never opens one that exists, and lets nothing run between the open and the close.
 */
function createPrivately(file: string): void {
  try {
    closeSync(openSync(file, "wx", FILE_MODE));
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}

async function initialize(writer: Connection): Promise<void> {
  try {
    writer.execute("BEGIN; SELECT count(*) FROM store.sqlite_schema");
    const blank = isBlank(writer);
    writer.execute("ROLLBACK");
    await writer.runOffThread(WRITER_SETTINGS);
    if (!blank) return;
    writer.execute("BEGIN IMMEDIATE");
    if (isBlank(writer)) await writer.runOffThread(`${SCHEMA} COMMIT`);
  } finally {
    if (writer.inTransaction) writer.execute("ROLLBACK");
  }
}

/** @throws if the database is neither blank nor an index that we can use. */
function isBlank(connection: Connection): boolean {
  const numberOf = (sql: string): number => connection.get<[number]>(sql)?.[0] ?? 0;
  const tables = numberOf("SELECT count(*) FROM store.sqlite_schema");
  const application = numberOf("PRAGMA store.application_id");
  const format = numberOf("PRAGMA store.user_version");
  if (tables === 0 && application === 0 && format === 0) return true;
  if (application !== APPLICATION_ID) {
    throw new StorageOperationFailedError("stowage.db is not a Stowage index; choose another folder");
  }
  if (format !== FORMAT) {
    throw new StorageOperationFailedError(
      `the local store has format ${format}, and this version reads format ${FORMAT}; upgrade Stowage`,
    );
  }
  return false;
}
