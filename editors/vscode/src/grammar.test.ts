// Runs the grammar through the tokeniser that VS Code uses.

import { deepEqual, equal, ok } from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { OnigScanner, OnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, Registry, parseRawGrammar } from "vscode-textmate";

const grammar = new Registry({
  onigLib: loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => ({
    createOnigScanner: (patterns: string[]) => new OnigScanner(patterns),
    createOnigString: (text: string) => new OnigString(text),
  })),
  loadGrammar: async () => parseRawGrammar(readFileSync("eff.tmLanguage.json", "utf8"), "eff.json"),
}).loadGrammar("source.eff");

/** The first two words of the innermost scope of each token that has one. */
async function scopes(line: string): Promise<string[]> {
  const tokens = (await grammar)!.tokenizeLine(line, INITIAL).tokens.filter((token) => token.scopes.length > 1);
  return tokens.map((token) => token.scopes.at(-1)!.split(".").slice(0, 2).join("."));
}

test("each kind of token has its scope", async () => {
  deepEqual(await scopes("let rec go x' = perform M.Ask"), [
    "keyword.other", "keyword.other", "entity.name", "variable.other", "keyword.operator", "keyword.control", "entity.name", "entity.name",
  ]);
  deepEqual(await scopes("'\"' 'a 0x1F 2.5e3 let' true"), [
    "string.quoted", "storage.type", "constant.numeric", "constant.numeric", "variable.other", "constant.language",
  ]);
  equal((await scopes("(* a (* b *) if *) if")).filter((scope) => scope !== "comment.block").length, 1);
  equal((await scopes('{x|"|}|x} if')).at(-1), "keyword.control");
});

test("every keyword of the compiler is one", async () => {
  const lists = readFileSync("../../compiler/syntax/src/token.rs", "utf8").match(/KEYWORDS: [^;]*;/g)!;
  for (const [, word] of lists.join().matchAll(/"(\w+)"/g)) {
    ok(/^(keyword|constant)/.test((await scopes(word))[0]), word);
  }
});

test("no example or case ends inside a string or a comment", async () => {
  for (const folder of ["../../examples", "../../tests/cases/language", "../../compiler/library"]) {
    for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".eff"))) {
      let state = INITIAL;
      for (const line of readFileSync(`${folder}/${name}`, "utf8").split("\n")) {
        state = (await grammar)!.tokenizeLine(line, state).ruleStack;
      }
      equal(state.depth, 1, name);
    }
  }
});
