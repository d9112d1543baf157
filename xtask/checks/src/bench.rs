//! The speed of Residua itself: each phase, scaling, memory, and the ratios to ECCE.

mod inputs;
mod phases;
mod reuse;

use std::path::PathBuf;
use std::process::Command;

use residua_harness::{
    Benchmark, Ecce, Table, best_of, duration, figure, files_in, geometric_mean, read_text, time_process,
};

use crate::Outcome;
use phases::Phases;

const MEGABYTE: f64 = 1e6;

#[derive(clap::Args)]
pub struct Args {
    /// A folder of `.bm` files
    #[arg(default_value_os_t = crate::workspace().join("dppd-benchmarks"))]
    pub dir: PathBuf,
    /// Run ECCE too, for the targets that are ratios to it
    #[arg(long, value_name = "BINARY")]
    pub ecce: Option<PathBuf>,
}

pub struct Report {
    pub phases: Table,
    pub scaling: Table,
    pub targets: Table,
}

/// One benchmark, with default settings.
struct Run {
    name: String,
    phases: Phases,
    process: f64,
    ecce: Option<f64>,
}

/// The binary that was built beside this one.
pub fn residua() -> Outcome<Command> {
    let name = format!("residua{}", std::env::consts::EXE_SUFFIX);
    Ok(Command::new(std::env::current_exe()?.with_file_name(name)))
}

fn process_seconds(command: &mut Command) -> Outcome<f64> {
    // Cargo sets this, and the dynamic loader then searches each of its directories.
    command.env_remove("LD_LIBRARY_PATH");
    Ok(best_of(|| time_process(command))?.as_secs_f64())
}

pub fn run(args: &Args) -> Outcome<bool> {
    let Report { phases, scaling, targets } = measure(args)?;
    println!(
        "Phases\n\n{}\nScaling\n\n{}\nTargets\n\n{}",
        phases.to_text(),
        scaling.to_text(),
        targets.to_text()
    );
    Ok(true)
}

pub fn measure(args: &Args) -> Outcome<Report> {
    let header = |labels: &[&'static str]| [labels, &Phases::NAMES, &["peak MB"]].concat();
    let mut report = Report {
        phases: Table::new(1, header(&["benchmark"])),
        scaling: Table::new(1, header(&["input"])),
        targets: Table::new(3, ["quantity", "target", "met", "measured"]),
    };
    let ecce = args.ecce.as_deref().map(Ecce::new).transpose()?;
    let benchmarks =
        files_in(&args.dir, "bm")?.iter().map(|path| Benchmark::read(path)).collect::<Result<Vec<_>, _>>()?;
    let mut runs = Vec::new();
    for Benchmark { name, program, goal, .. } in &benchmarks {
        eprintln!("{name}");
        let phases = Phases::measure(program, goal).map_err(|error| format!("{name}: {error}"))?;
        let process = process_seconds(residua()?.args(["specialise", "--"]).arg(program).arg(goal))?;
        let text = read_text(program)?;
        let ecce = ecce.as_ref().and_then(|ecce| ecce.specialise(&text, goal, "default").ok());
        report.phases.push(phases.row(name));
        runs.push(Run { name: name.clone(), phases, process, ecce: ecce.map(|run| run.1.as_secs_f64()) });
    }
    report.phases.push(Phases::mean(runs.iter().map(|run| &run.phases)).row("geometric mean"));

    report.whole_runs(&runs, ecce.map(|ecce| ecce.start_up()).transpose()?.map(|time| time.as_secs_f64()));
    if let Some(at) = benchmarks.iter().position(reuse::is_matcher) {
        eprintln!("reuse");
        report.reuse(&reuse::measure(&benchmarks[at])?, &runs[at]);
    }
    for family in inputs::FAMILIES {
        eprintln!("{}", family.name);
        report.scale(family)?;
    }
    Ok(report)
}

enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Report {
    fn target(&mut self, quantity: &str, bound: Bound, value: Option<f64>) {
        let Some(value) = value else { return };
        let (target, is_met) = match bound {
            Bound::AtLeast(least) => (format!("≥ {least}"), value >= least),
            Bound::AtMost(most) => (format!("≤ {most}"), value <= most),
        };
        self.targets.push([
            quantity.into(),
            target,
            if is_met { "yes" } else { "NO" }.into(),
            figure(Some(value)),
        ]);
    }

    fn figure(&mut self, quantity: &str, value: Option<f64>) {
        if value.is_some() {
            self.targets.push([quantity.into(), String::new(), String::new(), figure(value)]);
        }
    }

    fn whole_runs(&mut self, runs: &[Run], start_up: Option<f64>) {
        let ratios: Vec<_> =
            runs.iter().filter_map(|run| Some((run.ecce? / run.process, &run.name))).collect();
        self.figure(
            "whole process: geometric mean, ms",
            geometric_mean(runs.iter().map(|run| run.process * 1e3)),
        );
        let mean = geometric_mean(ratios.iter().map(|ratio| ratio.0));
        self.target("whole process: ECCE's time over ours, geometric mean", Bound::AtLeast(10.0), mean);
        if let Some(&(least, name)) = ratios.iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.target(
                &format!("whole process: the least such ratio ({name})"),
                Bound::AtLeast(1.0),
                Some(least),
            );
        }
        let work: Vec<_> =
            runs.iter().filter_map(|run| Some((Ecce::work(run.ecce?, start_up?)?, &run.phases))).collect();
        let over =
            |time: fn(&Phases) -> f64| geometric_mean(work.iter().map(|&(ecce, ours)| ecce / time(ours)));
        self.figure("ECCE's start-up, ms", start_up.map(|seconds| seconds * 1e3));
        let quantity =
            format!("ECCE less start-up, over our specialisation step ({} benchmarks)", work.len());
        self.target(&quantity, Bound::AtLeast(1000.0), over(Phases::step));
        self.figure("the same, over our time from goal text to residual text", over(Phases::per_goal));
        let peak = runs.iter().filter_map(|run| run.phases.peak).reduce(f64::max);
        self.target(
            "peak memory on any benchmark, MB",
            Bound::AtMost(20.0),
            peak.map(|bytes| bytes / MEGABYTE),
        );
    }

    fn reuse(&mut self, reuse: &reuse::Reuse, matcher: &Run) {
        self.target("reuse, library: µs a goal", Bound::AtMost(25.0), Some(reuse.library * 1e6));
        let quantity = format!("reuse, library: goals in one ECCE run on {}", matcher.name);
        self.target(&quantity, Bound::AtLeast(1000.0), matcher.ecce.map(|ecce| ecce / reuse.library));
        self.figure("reuse, `--goals -j 1`: µs a goal", Some(reuse.one_thread * 1e6));
        self.target(
            "reuse: `-j 2` over `-j 1`",
            Bound::AtLeast(1.7),
            Some(reuse.one_thread / reuse.two_threads),
        );
    }

    fn scale(&mut self, family: &inputs::Family) -> Outcome<()> {
        let folder = tempfile::tempdir()?;
        let mut at_size = |size: usize| -> Outcome<Phases> {
            let ((text, goal), path) = ((family.generate)(size), folder.path().join("program.pl"));
            std::fs::write(&path, text)?;
            let phases = Phases::measure(&path, &goal)?;
            self.scaling.push(phases.row(&format!("{size} {}", family.name)));
            Ok(phases)
        };
        let (name, sizes) =
            (family.name, at_size(family.size).and_then(|small| Ok((small, at_size(10 * family.size)?))));
        match sizes {
            Ok((small, large)) => {
                self.target(
                    &format!("10× the {name}: time"),
                    Bound::AtMost(12.0),
                    Some(large.total() / small.total()),
                );
                let memory = large.peak.zip(small.peak).map(|(large, small)| large / small);
                self.target(&format!("10× the {name}: peak memory"), Bound::AtMost(12.0), memory);
                if let Some(most) = family.most_seconds {
                    self.target(
                        &format!("{} {name}: seconds", 10 * family.size),
                        Bound::AtMost(most),
                        Some(large.total()),
                    );
                }
            }
            Err(error) => self.targets.push([
                format!("10× the {name}: {error}"),
                "≤ 12".into(),
                "NO".into(),
                duration(None),
            ]),
        }
        Ok(())
    }
}
