import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { Problem } from "./states.js";
import { Loaded, useLoad } from "./use-load.js";
import { useTask } from "./use-task.js";

interface Page<Row> {
  readonly rows: readonly Row[];
  readonly nextPageToken: string;
}

interface PagedTableProps<Row> {
  readonly label: string;
  readonly columns: readonly string[];
  readonly empty: ComponentChildren;
  fetchPage(pageToken: string, signal: AbortSignal): Promise<Page<Row>>;
  cellsOf(row: Row): readonly ComponentChildren[];
}

/** A table that gets longer on request. On a phone, each row becomes a card. */
export function PagedTable<Row>({ label, columns, empty, fetchPage, cellsOf }: PagedTableProps<Row>): JSX.Element {
  const first = useLoad((signal) => fetchPage("", signal));
  const [later, setLater] = useState<readonly Page<Row>[]>([]);
  const task = useTask();

  function table(pages: readonly Page<Row>[]): ComponentChildren {
    const rows = pages.flatMap((page) => page.rows);
    const token = pages.at(-1)?.nextPageToken;
    if (rows.length === 0 && !token) return empty;
    return (
      <section class="panel scroller" aria-label={label} tabIndex={0}>
        <table class="records">
          <thead>
            <tr>
              {columns.map((column) => (
                <th key={column}>{column}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, index) => (
              <tr key={index}>
                {cellsOf(row).map((cell, column) => (
                  <td key={columns[column]} data-label={columns[column]}>
                    {cell}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
        {token && (
          <div class="more">
            <Problem error={task.error} />
            <button
              type="button"
              onClick={() => task.run(async (signal) => setLater([...later, await fetchPage(token, signal)]))}
            >
              Show more
            </button>
          </div>
        )}
      </section>
    );
  }

  return <Loaded load={first}>{(page) => table([page, ...later])}</Loaded>;
}
