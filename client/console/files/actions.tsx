import type { JSX } from "preact";
import { Icon } from "../ui/icon.js";
import type { Entry } from "./entry.js";

export const ACTIONS = { download: "Download", share: "Share", rename: "Rename", delete: "Delete" };

export type Action = keyof typeof ACTIONS;

/** `menu` offers the others, where there is no room for them. */
export type OnAction = (action: Action | "menu", entry: Entry) => void;

export function ActionButtons({
  entry,
  onAction,
}: {
  readonly entry: Entry;
  readonly onAction: OnAction;
}): JSX.Element {
  return (
    <div class="buttons">
      {(Object.keys(ACTIONS) as Action[]).map((action) => (
        <button key={action} type="button" onClick={() => onAction(action, entry)}>
          <Icon name={action} />
          {ACTIONS[action]}
        </button>
      ))}
    </div>
  );
}
