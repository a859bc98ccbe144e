//! The realistic programs of `benches/programs`, at their small sizes. They are large enough for the
//! optimiser to run short of room, and to be divided into several modules.

use std::fs;

use crate::support::{Project, repository};

#[test]
fn each_gives_its_result_and_builds_the_same_twice() {
    let folder = repository().join("benches/programs");
    let sizes = fs::read_to_string(folder.join("sizes.tsv")).unwrap();
    for row in sizes.lines().skip(1) {
        let [name, size, result, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let source = fs::read_to_string(folder.join(name).with_extension("eff")).unwrap();
        let main = "let () = print_string (to_string (run (int_of_string (hd (arguments ())))))";
        let project = Project::new(format!("{source}\n{main}"));
        project.shell("$EFFC build --verify main.eff -o one && $EFFC build main.eff -o two && cmp one two").succeeds();
        project
            .shell(&format!("EFF_NURSERY_SIZE=16k EFF_VERIFY_HEAP=1 ./one {size}"))
            .prints(result);
    }
}
