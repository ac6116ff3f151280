//! The entry points, and the one function that sends a job to the solver for it.

use crate::centre::Recentred;
use crate::context::Context;
use crate::each::{self, Responses};
use crate::error::{Error, NoSubset, Result};
use crate::fit::{Fit, fit_squared_loss};
use crate::linear_program::add_relaxation;
use crate::loss::Piecewise;
use crate::norms::Lifted;
use crate::path::straight_path;
use crate::problem::{Family, Problem};
use crate::settings::{Control, Grid, Method, PathEnd, PathStart, Subsets};
use crate::signal::{self, Events, Signal};
use crate::solution::{Sheet, Solution};
use crate::{newton, quantile, slacks, subset};

#[derive(Clone, Copy)]
enum Job<'a> {
    Fit(Fit<'a>),
    Path(Option<PathStart<'a>>, PathEnd),
    Each(Responses<'a>),
    Subsets { job: Subsets<'a>, least_size: usize },
    Read { sheets: &'a [Sheet<'a>], rho: &'a [f64] },
}

impl<'a> Job<'a> {
    fn start(&self) -> Option<&'a [f64]> {
        match self {
            Self::Fit(fit) => fit.start,
            Self::Path(start, _) => start.map(|start| start.beta),
            _ => None,
        }
    }

    /// The same job, with its start in other coefficients.
    fn starting_at(self, beta: Option<&'a [f64]>) -> Self {
        match (self, beta) {
            (Self::Fit(fit), _) => Self::Fit(Fit { start: beta, ..fit }),
            (Self::Path(Some(start), end), Some(beta)) => {
                Self::Path(Some(PathStart { beta, ..start }), end)
            }
            _ => self,
        }
    }
}

/// The solution at each value of `grid`, warm-started from the last. On a grid that is not
/// relative, `start` is the solution at some rho near the first.
pub fn fit(
    cx: &Context,
    problem: &Problem,
    grid: Grid,
    method: Method,
    start: Option<&[f64]>,
    control: &Control,
) -> Result<Solution> {
    if problem.family != Family::Gaussian && method != Method::Auto {
        return Err(Error::Unsupported("The QP and ADMM methods solve the squared loss only."));
    }
    if problem.concavity.is_some() && method != Method::Auto {
        return Err(Error::Unsupported("The QP and ADMM methods solve convex problems only."));
    }
    Ok(route(cx, problem, Job::Fit(Fit { grid, method, start }), control)?.remove(0))
}

/// The solution wherever its face changes, from `rho_max` down. It is straight in between for a
/// piecewise quadratic loss with `alpha = 1`.
pub fn path(cx: &Context, problem: &Problem, end: PathEnd, control: &Control) -> Result<Solution> {
    Ok(route(cx, problem, Job::Path(None, end), control)?.remove(0))
}

/// The best subset of each size, for the squared loss.
pub fn subsets(
    cx: &Context,
    problem: &Problem,
    job: Subsets,
    control: &Control,
) -> Result<Solution> {
    let is_plain = problem.family == Family::Gaussian
        && (problem.penalty.is_none() && problem.concavity.is_none() && problem.alpha == 1.0);
    if !is_plain || job.sizes.is_empty() || !job.sizes.is_sorted() {
        return Err(Error::Unsupported("Subsets need the squared loss, and sizes in order."));
    }
    let demand = subset::least_size(problem)?;
    let least_size = demand.members;
    match route(cx, problem, Job::Subsets { job, least_size }, control) {
        Err(Error::NoSubset(none)) => Err(Error::NoSubset(Box::new(NoSubset {
            least_size,
            reasons: demand.reasons,
            ..*none
        }))),
        other => Ok(other?.remove(0)),
    }
}

/// A job that can be done beside others.
#[derive(Clone, Copy)]
pub enum Task<'a> {
    Fit {
        rho: &'a [f64],
        method: Method,
        start: Option<&'a [f64]>,
    },
    /// Only a straight path of the general solver heeds the start. The others begin at `rho_max`.
    Path {
        start: Option<PathStart<'a>>,
        end: PathEnd,
    },
    Subsets(Subsets<'a>),
}

/// The solution of each task. Several are shared among the threads, and can have no callbacks.
pub fn many(cx: &Context, tasks: &[(Problem, Task)], control: &Control) -> Result<Vec<Solution>> {
    let solve = |cx: &Context, (problem, task): &(Problem, Task), control: &Control| match *task {
        Task::Fit { rho, method, start } => {
            fit(cx, problem, Grid { rho, relative: false }, method, start, control)
        }
        Task::Path { start, end } => {
            Ok(route(cx, problem, Job::Path(start, end), control)?.remove(0))
        }
        Task::Subsets(job) => subsets(cx, problem, job, control),
    };
    if let [task] = tasks {
        return Ok(vec![solve(cx, task, control)?]);
    }
    let control = each::for_threads(control);
    cx.spread(tasks.len(), |cx, jobs| {
        jobs.map(|k| Ok((k, solve(cx, &tasks[k], &control())?))).collect()
    })
}

/// The solution for each column of `values` at its own entry of `rho`, and with its own column of
/// `weights` if those are given. `problem.y` is not read.
pub fn each(
    cx: &Context,
    problem: &Problem,
    values: &[f64],
    weights: Option<&[f64]>,
    rho: &[f64],
    control: &Control,
) -> Result<Vec<Solution>> {
    let length = values.len() / rho.len().max(1);
    route(cx, problem, Job::Each(Responses { values, weights, length, rho }), control)
}

/// The certified points at each `rho` of a path that is stored as these `sheets`.
pub fn read_path(
    cx: &Context,
    problem: &Problem,
    sheets: &[Sheet],
    rho: &[f64],
    control: &Control,
) -> Result<Solution> {
    Ok(route(cx, problem, Job::Read { sheets, rho }, control)?.remove(0))
}

/// What happens at each of the `kinks` of such a path.
pub fn path_events(
    cx: &Context,
    problem: &Problem,
    sheets: &[Sheet],
    kinks: &[f64],
) -> Result<Events> {
    if let Some(centre) = problem.penalty_centre {
        return path_events(cx, &Recentred::new(cx, problem, centre)?.problem(), sheets, kinks);
    }
    signal::events(cx, &stored_signal(problem)?, problem.penalty.is_some(), sheets, kinks)
}

/// One solution for each response of the job.
fn route(cx: &Context, problem: &Problem, job: Job, control: &Control) -> Result<Vec<Solution>> {
    if !problem.norms.is_empty() {
        return without_norms(cx, &Lifted::new(cx, problem)?, job, control);
    }
    if let Some(centre) = problem.penalty_centre {
        return without_centre(cx, &Recentred::new(cx, problem, centre)?, job, control);
    }
    // A signal's own methods may decline the job, or fail the certificate.
    let signal = || control.face.is_none().then(|| Signal::of(problem)).flatten();
    let as_signal = match job {
        Job::Fit(Fit { grid, method: Method::Auto, .. }) => {
            signal().map(|signal| signal::fit(cx, &signal, grid, control))
        }
        Job::Path(_, end) => signal().map(|signal| signal::path(cx, &signal, end, control)),
        _ => None,
    };
    if let Some(solution) = as_signal.transpose()?.flatten() {
        return Ok(vec![solution]);
    }
    let relax = |error| add_relaxation(cx, problem, error);
    let solution = match (job, problem.family) {
        (Job::Fit(fit), Family::Quantile(levels)) => {
            quantile::fit(cx, problem, levels, fit, control)
        }
        (Job::Fit(fit), Family::Gaussian) => fit_squared_loss(cx, problem, fit, control),
        (Job::Fit(fit), _) => newton::fit(cx, problem, fit.grid, fit.start, control),
        (Job::Path(..), _) if problem.concavity.is_some() => {
            Err(Error::Unsupported("The solution of a concave penalty jumps, and has no path."))
        }
        (Job::Path(_, end), Family::Quantile(levels)) => {
            quantile::path(cx, problem, levels, end, control)
        }
        (Job::Path(_, end), _) if problem.alpha < 1.0 => newton::path(cx, problem, end, control),
        (Job::Path(start, end), Family::Gaussian) => {
            straight_path(cx, problem, start, end, control)
        }
        (Job::Path(_, end), _) => {
            match Piecewise::of(problem.family, problem.y, &problem.row_weights()) {
                Some(loss) => slacks::solve(cx, problem, &loss, |with_slacks| {
                    straight_path(cx, with_slacks, None, end, control)
                }),
                None => newton::path(cx, problem, end, control),
            }
        }
        (Job::Subsets { job, least_size }, _) => {
            subset::search(cx, problem, job, least_size, control)
        }
        (Job::Read { sheets, rho }, _) => {
            signal::read(cx, &stored_signal(problem)?, sheets, rho, control.tol)
        }
        (Job::Each(responses), _) if responses.weights.is_none() && shares_design(problem) => {
            return each::on_one_design(cx, problem, responses, control).map_err(relax);
        }
        (Job::Each(responses), _) => {
            return each::apart(cx, problem, responses, control, |cx, problem, grid, control| {
                fit(cx, problem, grid, Method::Auto, None, control)
            });
        }
    };
    Ok(vec![solution.map_err(relax)?])
}

/// Routes the job for the lifted problem, whose constraints are all linear.
fn without_norms(
    cx: &Context,
    lifted: &Lifted,
    job: Job,
    control: &Control,
) -> Result<Vec<Solution>> {
    if control.projection.is_some() {
        return Err(Error::Unsupported("A limit on a norm cannot be added to a projection."));
    }
    let start = job.start().map(|beta| lifted.lifted(beta));
    let job = job.starting_at(start.as_deref());
    let mut solutions = lifted.solve(|problem| route(cx, problem, job, control))?;
    if let Job::Path(..) = job {
        lifted.drop_false_kinks(&mut solutions[0].points);
    }
    Ok(solutions)
}

/// Routes the job for the shifted problem, whose penalty is centred at zero.
fn without_centre(
    cx: &Context,
    recentred: &Recentred,
    job: Job,
    control: &Control,
) -> Result<Vec<Solution>> {
    let start = job.start().map(|beta| recentred.shifted(beta));
    let job = job.starting_at(start.as_deref());
    recentred.solve(control, |problem, control| route(cx, problem, job, control))
}

/// Whether many responses are best fitted with one model of the design: each is a convex problem
/// with the squared loss, and no signal.
fn shares_design(problem: &Problem) -> bool {
    (problem.family == Family::Gaussian && problem.concavity.is_none())
        && Signal::of(&Problem { y: &vec![0.0; problem.x.rows()], ..problem.view() }).is_none()
}

fn stored_signal<'a>(problem: &'a Problem) -> Result<Signal<'a>> {
    let message = "it stores the path of a signal, but its problem is not one";
    Signal::of(problem).ok_or(Error::Malformed { argument: "object", message })
}
