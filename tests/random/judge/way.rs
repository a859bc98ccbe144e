//! How one program is built and run. Each gets one way, and a campaign tries very many.

use std::fmt;
use std::path::PathBuf;

use effc_middle::optimise::pass_names;
use serde::{Deserialize, Serialize};

/// Skipping this leaves effc's optimiser on, and spares most of the cost of a build.
const LLVM: &str = "llvm";
/// It sees through `hide` in most small programs, which leaves few closures and handlers for the machine.
const DISPATCH: &str = "dispatch";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Way {
    pub optimise: bool,
    pub debug: bool,
    pub skip: Vec<String>,
    pub growth_percent: Option<u32>,
    /// For the second run, which also checks the heap at each collection.
    pub nursery_bytes: usize,
    /// Another `effc` to build it with, such as one with a known fault.
    pub compiler: Option<PathBuf>,
    /// If it is given, its executable says what the outcome must be.
    pub ocamlopt: Option<PathBuf>,
}

impl Way {
    pub fn of_seed(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(!seed);
        let optimise = random.usize(..12) > 0;
        let mut skip = Vec::new();
        let passes: Vec<&str> = pass_names().collect();
        if optimise && random.usize(..3) == 0 {
            let count = random.usize(1..=3);
            skip.extend(random.choose_multiple(passes, count).into_iter().map(String::from));
        }
        if optimise && random.usize(..3) == 0 && !skip.iter().any(|pass| pass == DISPATCH) {
            skip.push(DISPATCH.into());
        }
        if optimise && random.usize(..4) > 0 {
            skip.push(LLVM.into());
        }
        Self {
            optimise,
            debug: random.usize(..10) == 0,
            skip,
            growth_percent: [0, 30, 400].get(random.usize(..8)).copied().filter(|_| optimise),
            nursery_bytes: [256, 256, 1024, 4096][random.usize(..4)],
            compiler: None,
            ocamlopt: None,
        }
    }

    /// With no flags that another version may lack.
    pub fn with_compiler(self, compiler: PathBuf) -> Self {
        Self { skip: Vec::new(), growth_percent: None, compiler: Some(compiler), ..self }
    }

    /// Those that are one step nearer to a plain `effc build`.
    pub fn plainer(&self) -> Vec<Self> {
        let skipping = |kept: &String| {
            let skip = self.skip.iter().filter(|pass| *pass != kept).cloned().collect();
            Self { skip, ..self.clone() }
        };
        let others = [
            Self { debug: false, ..self.clone() },
            Self { growth_percent: None, ..self.clone() },
            Self { optimise: true, ..self.clone() },
        ];
        self.skip.iter().map(skipping).chain(others).filter(|way| way != self).collect()
    }

    pub fn level(&self) -> &'static str {
        if self.optimise { "-O2" } else { "-O0" }
    }

    /// All but the level.
    pub fn flags(&self) -> Vec<String> {
        let skipped = self.skip.iter().map(|pass| format!("--skip-pass={pass}"));
        self.debug.then(|| "-g".into()).into_iter().chain(skipped).collect()
    }
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.level())?;
        self.flags().iter().try_for_each(|flag| write!(f, " {flag}"))?;
        self.growth_percent.map_or(Ok(()), |percent| write!(f, " with {percent}% of the growth"))
    }
}
