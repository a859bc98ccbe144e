//! Code that is tempting to compile wrongly, and whose parts would seldom meet by chance. In a template,
//! `%` stands for a fresh name.

use crate::expressions::Generator;
use crate::tree::Type::{Bool, Int, List, Ref, Unit};
use crate::tree::{Node, Type};

type Form = (String, Vec<Type>);

fn forked(body: &str) -> String {
    format!("handle ({body}) with effect Fork k -> if tick () then print (k ()); k ()")
}

fn answered(body: &str) -> String {
    format!("handle ({body}) with effect Next k -> k 4")
}

impl Generator {
    pub fn temptation(&mut self, ty: Type, size: usize) -> Node {
        let (template, holes) = match self.below(10) {
            0..=4 => self.trap(ty),
            5 => self.late_state(ty),
            6 => self.exception(ty),
            7 => self.own_instance(ty),
            8 => self.moved_continuation(ty),
            _ => self.first_order(ty),
        };
        let name = self.name("g");
        self.plain(ty, &template.replace('%', &name), &holes, size)
    }

    /// The rules that `tests/cases/traps` shows.
    fn trap(&mut self, ty: Type) -> Form {
        match self.below(5) {
            // The function acts between its arguments.
            0 => {
                let function = self.choose(&["%", "(hide %)"]);
                (
                    format!("let % x = log x; $; fun _ -> $ in {function} $ (log 6; $)"),
                    vec![Unit, ty, Int, Int],
                )
            }
            // The result is unused, and all that the function can do is fail.
            1 => (
                "handle (let _ = fail_if_even $ in $) with effect DivisionByZero _ -> log 7; $"
                    .into(),
                vec![Int, ty, ty],
            ),
            // The resumptions share a reference, but not the state of a handler.
            2 => (
                forked(
                    "(hide (fun () -> let % = ref $ in perform Fork; % := !% + 1; log !%; $)) ()",
                ),
                vec![Int, ty],
            ),
            3 => (
                forked(
                    "(handle (hide (fun () -> $; perform Fork; log (perform Next); $)) () \
                     with effect Next k -> (fun % -> k % (% + 1)) | r -> (fun _ -> r)) $",
                ),
                vec![Unit, ty, Int],
            ),
            // The same operation goes to another handler after a capture.
            _ => (
                "handle (handle (log (perform Next); $; perform Fork; log (perform Next); $) \
                 with effect Fork k -> (handle k () with effect Next k -> k 2)) \
                 with effect Next k -> k 1"
                    .into(),
                vec![Unit, ty],
            ),
        }
    }

    /// A state that is computed only once the body has run on, or that holds the continuations.
    fn late_state(&mut self, ty: Type) -> Form {
        let body = "log (perform Next); $; log (perform Next); $";
        let body =
            if self.one_in(2) { format!("(hide (fun () -> {body})) ()") } else { body.into() };
        match self.below(3) {
            0 => (
                format!(
                    "(handle ({body}) with effect Next k -> (log 1; fun (%, w) -> k % (log %; (% + $, w))) \
                     | r -> (log 2; fun % -> print %; r)) (log 3; ($, 0.5))"
                ),
                vec![Unit, ty, Int, Int],
            ),
            1 => (
                forked(&format!(
                    "(handle ({body}) with effect Next k -> (fun % w -> \
                     k % (if $ then (perform Fork; w) else % + 1) (log w; $)) | r -> (fun _ _ -> r)) $ 2"
                )),
                vec![Unit, ty, Bool, Int, Int],
            ),
            _ => (
                "let switch = function first :: rest -> first () (Turns rest) | [] -> () in \
                 let % body = handle body () with effect Fork k -> (fun (Turns q) -> switch (q @ [k])) \
                 | () -> (fun (Turns q) -> switch q) in \
                 % (fun () -> log 1; perform Fork; $) (Turns [fun () -> % (fun () -> $; perform Fork; log 2)]); $"
                    .into(),
                vec![Unit, Unit, ty],
            ),
        }
    }

    /// An operation that is never resumed, among closures and continuations that do not perform it.
    fn exception(&mut self, ty: Type) -> Form {
        let (body, holes) = match self.below(4) {
            // One call of the value clause builds its pair, and another may have none.
            2 => (
                "let rec fetch n = if n > 4 then stop n else if n > 0 then hide (fetch (n - 1)) else (2, perform Next) in \
                 let rec % builds n = handle (if builds then (n, 2) else fetch n) with effect (Stop _) _ -> log 0 \
                 | (p, q) -> for i = 1 to p do log (i * q) done; if n > 0 then (% true (n - 1); % false (n + 4)) \
                 in iter (fun n -> % true n; % false n) [1; $ land 7]; $",
                vec![Int, ty, ty],
            ),
            0 => (
                "let % = hide [(fun n -> log (perform Next); (n, 2.5)); (fun n -> if n > 1 then stop n else (n, 1.5))] \
                 in iter (fun f -> print (f $)) %; $",
                vec![Int, ty, ty],
            ),
            1 => (
                "let rec % n = if n = 0 then (perform Next, 0.5) else \
                 handle (let (m, w) = % (n - 1) in if $ then stop m else (m + 1, w)) \
                 with effect (Stop (m, w)) _ -> if n < 2 then stop (m + 10) else (m, w +. 1.0) \
                 in print (% 3); $",
                vec![Bool, ty, ty],
            ),
            _ => (
                "let % = (handle (hide (fun () -> perform Fork; 1)) () with effect Fork k -> More (2, k) | n -> Done n) in \
                 iter (function More (_, k) -> (match k () with Done n -> log n | More _ -> ()) | Done _ -> ()) \
                 (hide [More (1, fun () -> Done (perform Next)); %; More (3, fun () -> if $ then stop 5 else Done 6)]); $",
                vec![Bool, ty, ty],
            ),
        };
        let caught =
            format!("handle ({body}) with effect (Stop at) _ -> print at; log (perform Next); $");
        let uncaught = if self.one_in(8) { "if tick () then stop 9; " } else { "" };
        (answered(&format!("{uncaught}{caught}")), holes)
    }

    /// A handler for one instance, around code that is handed that instance and perhaps another.
    fn own_instance(&mut self, ty: Type) -> Form {
        if self.one_in(2) {
            let outer = self.choose(&["%", "hide %"]);
            let template = format!(
                "Generator.iter log (Generator.make (fun % -> Generator.iter (fun n -> $; % (n + 1)) \
                            (Generator.make (fun inner -> inner 1; if $ then {outer} 5; inner 2)))); $"
            );
            return (template, vec![Unit, Bool, ty]);
        }
        let other = self.choose(&["%", "(hide %)", "(counter 7)"]);
        let template = format!(
            "let % = counter $ in \
             let rec turns c d left = if left > 0 then (log (c#take ()); $; turns d c (left - 1)) in \
             handle (turns % {other} 3; $) with %#take () k -> k 50"
        );
        (template, vec![Int, Unit, ty])
    }

    /// Continuations in a cell or in a shallow handler, which may or may not be taken out only once.
    fn moved_continuation(&mut self, ty: Type) -> Form {
        if self.one_in(3) {
            let fork = self.choose(&["", "perform Fork;"]);
            let pipe = format!(
                "let rec pull give take = with shallow handler effect Next k -> push k give handle take () \
                 and push take give = with shallow handler effect (Offer n) k -> pull k (fun () -> take n) handle give () \
                 in pull (fun () -> perform (Offer 1); $; perform (Offer 2); perform (Offer 3)) \
                 (fun () -> log (perform Next); {fork} log (perform Next)); $"
            );
            return (forked(&pipe), vec![Unit, ty]);
        }
        let removal = self.choose(&[
            "% := rest",
            "if tick () && fuel.(0) land 1 = 0 then % := rest",
            "other := rest",
            "let again = !alias in alias := []; % := rest; iter (fun k -> if tick () then k ()) again",
        ]);
        let template = format!(
            "let % = ref [] in let (alias, other) = (hide %, hide (ref [])) in \
             (handle (hide (fun () -> perform Fork; log 1; $; perform Fork)) () with effect Fork k -> % := k :: !%); \
             let rec resume () = match !% with [] -> () | k :: rest -> ({removal}); if tick () then (k (); resume ()) \
             in resume (); $"
        );
        (template, vec![Unit, ty])
    }

    /// Cells that may be one, parameters that start out equal, options, and curried calls.
    fn first_order(&mut self, ty: Type) -> Form {
        match self.below(4) {
            0 => (
                "let (%, other) = (hide $, hide $) in let before = !% in \
                 other := before + 1; % := !% * 2; other := before + 1; log (!% + !other); $"
                    .into(),
                vec![Ref, Ref, ty],
            ),
            1 => {
                let next = self.choose(&["p", "(u + 1)"]);
                let template = format!(
                    "let rec % p q u left = if left = 0 then log (10 * p + q) else % q u {next} (left - 1) in \
                     let start = hide $ in % start start start 3; $"
                );
                (template, vec![Int, ty])
            }
            2 => (
                "let rec % = function [] -> None | n :: rest -> if n > 1 then Some (n, 0.5) else % rest in print (% $); $".into(),
                vec![List, ty],
            ),
            _ => ("log ((hide (fun p q -> p - q)) $ $); $".into(), vec![Int, Int, ty]),
        }
    }
}
