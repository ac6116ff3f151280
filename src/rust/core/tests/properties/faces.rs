//! Every face, forced on the small degenerate problems for which the plan would not choose it.

use std::sync::atomic::{AtomicUsize, Ordering};

use conlasso_core::{Context, Control, FaceKind, Method, PathEnd, Solution};

use crate::case::Case;
use crate::runner::{CONTROL, certified, fit_by, for_seeds};
use crate::{fits, losses, paths};

/// How many solutions ended on each face of `FaceKind::ALL`.
struct Tally([AtomicUsize; FaceKind::ALL.len()]);

impl Tally {
    const fn new() -> Self {
        Self([const { AtomicUsize::new(0) }; FaceKind::ALL.len()])
    }

    fn count(&self, solution: &Solution) {
        let ran = |&face: &FaceKind| solution.plan.as_ref().is_some_and(|plan| plan.face == face);
        let at = FaceKind::ALL.iter().position(ran).unwrap();
        self.0[at].fetch_add(1, Ordering::Relaxed);
    }

    fn assert_first_ran(&self, faces: usize) {
        let counts = &self.0.each_ref().map(|count| count.load(Ordering::Relaxed))[..faces];
        let is_one_seed = std::env::var("CONLASSO_SEED").is_ok();
        assert!(is_one_seed || counts.iter().all(|&count| count >= 10), "{counts:?}");
    }
}

/// A problem, and a control that asks for a face which can serve it. The sparse face is the plan's
/// own choice wherever it can serve.
fn forced(seed: u64) -> (Case, Control<'static>) {
    let (mut case, face) = (Case::draw(seed / 5, true), FaceKind::ALL[(seed % 5) as usize]);
    match face {
        FaceKind::Dual => case.ridge = [0.01, 0.5, 4.0][(seed % 3) as usize],
        FaceKind::Iterative => case.ridge = 0.0,
        _ => {}
    }
    (case, Control { face: Some(face), ..CONTROL })
}

#[test]
fn fits_are_exact_on_every_face() {
    static TALLY: Tally = Tally::new();
    for_seeds(4000, &[9664, 60424], |seed| {
        let (case, control) = forced(seed);
        let rho = &[8.0, 3.0, 2.5, 2.0, 0.25, 0.0][(seed / 5 % 6) as usize..];
        let fit = certified(fit_by(&case.problem(), rho, Method::Auto, &control))?;
        TALLY.count(&fit);
        fit.points.iter().try_for_each(|point| fits::is_optimal(&case, point))
    });
    TALLY.assert_first_ran(FaceKind::ALL.len());
}

#[test]
fn paths_are_exact_on_every_face() {
    static TALLY: Tally = Tally::new();
    for_seeds(2000, &[7882, 13917, 23432], |seed| {
        let (case, control) = forced(seed);
        let end = PathEnd { rho: 0.0, relative: false, max_df: f64::INFINITY };
        let path =
            certified(conlasso_core::path(&Context::default(), &case.problem(), end, &control))?;
        TALLY.count(&path);
        paths::are_optimal(&case, &paths::stations(&path.points, case.width()), 1e-9)
    });
    // The last face, the iterative one, serves no path.
    TALLY.assert_first_ran(FaceKind::ALL.len() - 1);
}

#[test]
fn other_losses_are_exact_on_every_face() {
    for_seeds(1000, &[1547, 9955, 16159, 18759], |seed| {
        let (case, control) = forced(seed);
        losses::is_optimal_or_separates(case, seed / 5, &control)
    });
}
