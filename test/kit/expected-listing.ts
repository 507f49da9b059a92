// What a listing should hold, worked out the slow and obvious way, with none of the code that it checks.
import assert from "node:assert/strict";
import type { Client, ListPageOptions } from "../../core/index.js";

export function byUtf8(left: string, right: string): number {
  return Buffer.compare(Buffer.from(left), Buffer.from(right));
}

/** Pages through a listing, and asserts that it is the one that `keys` should give. */
export async function assertListing(
  client: Client,
  container: string,
  keys: Iterable<string>,
  options: ListPageOptions,
): Promise<void> {
  const expected = expectedEntries(keys, options);
  const query = JSON.stringify(options);
  const actual: Entry[] = [];
  let pageToken: string | undefined;
  do {
    const page = await client.listPage(container, { ...options, pageToken });
    const objectKeys = page.objects.map(({ objectKey }) => objectKey);
    const entries = [
      ...objectKeys.map((name) => ({ name, folder: false })),
      ...page.prefixes.map((name) => ({ name, folder: true })),
    ];
    pageToken = page.nextPageToken;
    for (const names of [objectKeys, page.prefixes]) {
      assert.deepEqual(names, names.toSorted(byUtf8), `a page of ${query} is out of order: ${JSON.stringify(names)}`);
    }
    assert.ok(entries.length <= (options.pageSize ?? 1000), `a page of ${query} has ${entries.length} entries`);
    assert.ok(entries.length > 0 || !pageToken, `an empty page of ${query} is not the last`);
    actual.push(...entries.sort(byName));
  } while (pageToken && actual.length <= expected.length);
  assert.deepEqual({ query, entries: actual }, { query, entries: expected });
}

interface Entry {
  readonly name: string;
  readonly folder: boolean;
}

function expectedEntries(keys: Iterable<string>, options: ListPageOptions): Entry[] {
  const { prefix = "", delimiter = "", startAfter = "" } = options;
  const entries = new Map<string, Entry>();
  for (const key of keys) {
    if (!key.startsWith(prefix)) continue;
    const rest = key.slice(prefix.length);
    const folder = delimiter !== "" && rest.includes(delimiter);
    const name = folder ? prefix + rest.split(delimiter)[0] + delimiter : key;
    if (byUtf8(name, startAfter) > 0) entries.set(name, { name, folder });
  }
  return [...entries.values()].sort(byName);
}

function byName(left: Entry, right: Entry): number {
  return byUtf8(left.name, right.name);
}
