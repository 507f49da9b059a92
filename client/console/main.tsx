import { type JSX, render } from "preact";
import { useState } from "preact/hooks";
import { AuthorizePage } from "./account/authorize-page.js";
import { SignInPage } from "./account/sign-in-page.js";
import { type Connection, reconnect } from "./connection.js";
import { Loaded, useLoad } from "./ui/use-load.js";
import { Workspace } from "./workspace.js";

function Console({ restored }: { readonly restored: Connection | undefined }): JSX.Element {
  const [connection, setConnection] = useState(restored);
  if (!connection) return <SignInPage onSignIn={setConnection} />;
  if (new URLSearchParams(location.search).has("authorize")) return <AuthorizePage connection={connection} />;
  return <Workspace connection={connection} onSignOut={() => setConnection(undefined)} />;
}

function Start(): JSX.Element {
  return <Loaded load={useLoad(reconnect)}>{(restored) => <Console restored={restored} />}</Loaded>;
}

render(<Start />, document.body);
