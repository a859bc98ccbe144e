// Starts `effc lsp` for Eff files, and again when its settings change.

import { type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(context: ExtensionContext): Promise<void> {
  const start = async (): Promise<void> => {
    await deactivate();
    const settings = workspace.getConfiguration("eff");
    const server = { command: settings.get("path", "effc"), args: ["lsp", ...settings.get<string[]>("arguments", [])] };
    client = new LanguageClient("eff", "Eff", server, {
      documentSelector: [
        { scheme: "file", language: "eff" },
        { scheme: "file", pattern: "**/eff.{toml,lock}" },
      ],
    });
    await client.start().catch((): void => {
      void window.showErrorMessage(`Cannot start "${server.command}". Put effc on the PATH, or set eff.path to it.`);
    });
  };
  const restart = workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("eff") && start());
  context.subscriptions.push(restart);
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
