//! `effc doc`.

use std::collections::HashMap;
use std::fs;

use percent_encoding::percent_decode_str;
use regex_lite::Regex;

use crate::support::Project;

const SHAPES: &str = r#"(** Figures. See `Store.add` and `List.map`.

    An <img src=x onerror=alert(1)>, a [link](javascript:alert(1)), a <JavaScript:alert(1)> and an
    ![image](https://example.org/a.png).

    <script>alert(1)</script> *)

(** A figure. *)
type t =
  | Square of float (** By its side. *)
  (** By its radius. *)
  | Circle of float (* No doc. *)

and box = { width : float; (** Across. *) mutable corner : Near.Point.t option }

effect Scale : float

(** # Measuring *)

let area = "hidden"
(** Performs `Scale`. *)
let area = function Square s -> s *. perform Scale | Circle _ -> failwith "(** no comment *)"
let ( <+> ) f g = handle f () with effect Scale k -> k (g ())
let _private = 0

module type ORDER = sig type t val less : t -> t -> bool (** Strictly. *) end
module Best (O : ORDER) = struct
  (** Says so. *)
  let offer (x : O.t) = print_string "!"; x
end
module Ints = Map.Make (struct type t = int let compare = compare end)
let table : box Ints.t = Ints.empty
module Sealed : sig type u val make : int -> u end = struct type u = int let make n = print_int n; n let secret = 1 end
"#;

const STORE: &str = r#"(** Names, {b kept}. *)

type t
(** The store. *)
type _ Effect.t += Ask : int Effect.t
val empty : t
(** Like [[]], not a*b*c: {[ let s = empty ]}
    @raise Failure never *)

val add : string -> t -> t
type visitor = string -> unit
val iter : visitor -> t -> unit

(**/**)

val internal : int
"#;

fn documented() -> Project {
    let manifest =
        "name = \"demo\"\ndescription = \"<b>Demo\"\n[dependencies]\nnear = { path = \"near\" }\n";
    let store = r#"type t = string list type visitor = string -> unit type _ Effect.t += Ask : int Effect.t
        let empty = [] let internal = 0 let iter f t = List.iter f t

        (** From behind. *)
        let add name t = if name = "" then raise Not_found else name :: t"#;
    let project = Project::new("")
        .with("eff.toml", manifest)
        .with("src/shapes.eff", format!("\u{feff}{}", SHAPES.replace('\n', "\r\n")))
        .with("src/store.mli", STORE)
        .with("src/store.ml", store)
        .with("near/eff.toml", "name = \"near\"\n")
        .with("near/src/point.eff", "type t = { x : int }")
        .with("near/src/unused.eff", "let one = 1");
    project.effc(&["doc"]).succeeds();
    project
}

fn pages(project: &Project) -> HashMap<String, String> {
    let files = fs::read_dir(project.path("build/docs")).unwrap().map(|entry| entry.unwrap());
    files
        .map(|file| {
            (file.file_name().into_string().unwrap(), fs::read_to_string(file.path()).unwrap())
        })
        .collect()
}

/// The page's main part, with a line for each block and each link to a definition as `[text](address)`.
fn outline(page: &str) -> String {
    let replace =
        |text: &str, pattern, by| Regex::new(pattern).unwrap().replace_all(text, by).into_owned();
    let main = page.split_once("<main>").unwrap().1.split_once("</main>").unwrap().0;
    let linked = replace(main, r#"<a href="([^"]*)"[^>]*>(.*?)</a>"#, "[$2]($1)");
    let text = replace(&replace(&linked, r"</(pre|p|h\d|dt|dd)>|<small>", "\n"), "<[^>]*>", "");
    replace(&text, "\n+", "\n").replace("&gt;", ">").replace("&lt;", "<")
}

#[test]
fn pages_have_comments_types_effects_and_links() {
    let pages = pages(&documented());
    insta::assert_snapshot!(
        ["Shapes.html", "Store.html", "Near.Unused.html"]
            .map(|name| outline(&pages[name]))
            .join("\n")
    );
    assert!(
        outline(&pages["std.List.html"])
            .contains("val map : ('a ->{e} 'b) -> 'a list ->{e} 'b list")
    );
    assert!(
        pages["names.js"].contains(
            r#"["Shapes.Best.offer","O.t -> O.t","Says so.","Shapes.html#val-Best.offer"]"#
        )
    );
    assert!(pages["index.html"].contains("&lt;b&gt;Demo"));

    let address = Regex::new(r#"<(\w+) [^>]*\b(?:href|src)="([^"]*)""#).unwrap();
    for (name, page) in pages.iter().filter(|(name, _)| name.ends_with(".html")) {
        for (_, [tag, address]) in address.captures_iter(page).map(|found| found.extract()) {
            if address == "data:," || tag == "a" && address.starts_with("https://") {
                continue;
            }
            let (file, anchor) = address.split_once('#').unwrap_or((address, ""));
            let target = pages.get(if file.is_empty() { name.as_str() } else { file });
            let anchor = percent_decode_str(anchor).decode_utf8().unwrap();
            let anchor = anchor.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            let is_there =
                |target: &String| anchor.is_empty() || target.contains(&format!("id=\"{anchor}\""));
            assert!(target.is_some_and(is_there), "{name} leads to {address}");
        }
        assert_eq!(page.matches("<script").count(), 2, "{name}");
    }
}

#[test]
fn only_its_own_files_are_replaced_or_removed() {
    let project = documented().with("build/docs/notes.html", "mine");
    project
        .shell("cp build/docs/Store.html build/docs/Copy.html && rm src/store.* && $EFFC doc")
        .succeeds();
    let before = pages(&project);
    assert!(
        before["notes.html"] == "mine"
            && before.contains_key("Copy.html")
            && !before.contains_key("Store.html")
    );

    let project = project
        .with("build/docs/style.css", before["style.css"].replace("#fff", "#eee"))
        .with("src/new.eff", "");
    let before = pages(&project);
    project.effc(&["doc"]).fails_with("`build/docs/style.css` is in the way");
    assert!(pages(&project) == before);
}

#[test]
fn a_lone_file_has_pages_too() {
    let project = Project::new("let one () = print_int 1 let two = 2")
        .with("main.effi", "(** One. *)\nval one : unit -> unit");
    project.effc(&["doc", "main.eff"]).succeeds();
    assert_eq!(
        outline(&fs::read_to_string(project.path("main-docs/Main.html")).unwrap()),
        "Main\nmain.effi\nval one : unit ->{[Print](prelude.Console.html#effect-Print)} unit\nOne.\n"
    );
    Project::new("let x = 1 + true").effc(&["doc", "main.eff"]).fails_with("main.eff:1:");
}
