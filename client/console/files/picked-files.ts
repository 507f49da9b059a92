/** A file to upload, with its path inside what was dropped or picked. */
export interface PickedFile {
  readonly path: string;
  open(): Promise<File>;
}

export function pickedFiles(files: FileList | null): PickedFile[] {
  return Array.from(files ?? [], (file) => ({ path: file.webkitRelativePath || file.name, open: async () => file }));
}

/** Call it while the drop event runs: the browser empties the transfer afterwards. */
export function droppedFiles(transfer: DataTransfer): AsyncIterable<PickedFile> | PickedFile[] {
  const entries = Array.from(transfer.items).flatMap((item) => item.webkitGetAsEntry() ?? []);
  return entries.length > 0 ? walk(entries) : pickedFiles(transfer.files);
}

async function* walk(entries: readonly FileSystemEntry[]): AsyncGenerator<PickedFile> {
  for (const entry of entries) {
    const path = entry.fullPath.slice(1);
    if (entry.isFile) {
      yield {
        path,
        open: () => new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)),
      };
      continue;
    }
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    try {
      // A reader gives a hundred entries at a time.
      for (let batch = await read(reader); batch.length > 0; batch = await read(reader)) yield* walk(batch);
    } catch (error) {
      yield { path, open: () => Promise.reject(error) };
    }
  }
}

function read(reader: FileSystemDirectoryReader): Promise<FileSystemEntry[]> {
  return new Promise((resolve, reject) => reader.readEntries(resolve, reject));
}
