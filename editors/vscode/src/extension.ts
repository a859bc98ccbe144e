// Starts `effc lsp` for Eff files, and again when its settings change.

import { type ExtensionContext, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(context: ExtensionContext): Promise<void> {
  const files = workspace.createFileSystemWatcher("**/*.{eff,effi}");
  const start = async (): Promise<void> => {
    await deactivate();
    const settings = workspace.getConfiguration("eff");
    const server = { command: settings.get("path", "effc"), args: ["lsp", ...settings.get<string[]>("arguments", [])] };
    client = new LanguageClient("eff", "Eff", server, {
      documentSelector: [{ scheme: "file", language: "eff" }],
      synchronize: { fileEvents: files },
    });
    // The client shows why it has failed, and a change of the settings may mend that.
    await client.start().catch((): void => undefined);
  };
  const restart = workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("eff") && start());
  context.subscriptions.push(files, restart);
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
