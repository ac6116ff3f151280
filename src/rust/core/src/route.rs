//! The entry points, and the one function that sends a job to the solver for it.

use crate::centre::Recentred;
use crate::context::Context;
use crate::each::{self, Responses};
use crate::error::{Error, Result};
use crate::fit::{Fit, fit_squared_loss};
use crate::linear_program::add_relaxation;
use crate::loss::Piecewise;
use crate::path::straight_path;
use crate::problem::{Family, Problem};
use crate::settings::{Control, Grid, Method, PathEnd, PathStart};
use crate::signal::{self, Events, Signal};
use crate::solution::{Sheet, Solution};
use crate::{newton, slacks};

#[derive(Clone, Copy)]
enum Job<'a> {
    Fit(Fit<'a>),
    Path(Option<PathStart<'a>>, PathEnd),
    Each(Responses<'a>),
    Read { sheets: &'a [Sheet<'a>], rho: &'a [f64] },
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
    };
    if let [task] = tasks {
        return Ok(vec![solve(cx, task, control)?]);
    }
    let control = each::for_threads(control);
    cx.spread(tasks.len(), |cx, jobs| {
        jobs.map(|k| Ok((k, solve(cx, &tasks[k], &control())?))).collect()
    })
}

/// The solution for each column of `values` at its own entry of `rho`; `problem.y` is not read.
pub fn each(
    cx: &Context,
    problem: &Problem,
    values: &[f64],
    rho: &[f64],
    control: &Control,
) -> Result<Vec<Solution>> {
    let length = problem.x.rows() * problem.classes();
    route(cx, problem, Job::Each(Responses { values, length, rho }), control)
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
    let is_squared = problem.family == Family::Gaussian;
    let relax = |error| add_relaxation(cx, problem, error);
    let solution = match job {
        Job::Fit(fit) if is_squared => fit_squared_loss(cx, problem, fit, control),
        Job::Fit(fit) => newton::fit(cx, problem, fit.grid, fit.start, control),
        Job::Path(..) if problem.concavity.is_some() => {
            Err(Error::Unsupported("The solution of a concave penalty jumps, and has no path."))
        }
        Job::Path(_, end) if problem.alpha < 1.0 => newton::path(cx, problem, end, control),
        Job::Path(start, end) if is_squared => straight_path(cx, problem, start, end, control),
        Job::Path(_, end) => match Piecewise::of(problem.family, problem.y, &problem.row_weights())
        {
            Some(loss) => slacks::solve(cx, problem, &loss, |with_slacks| {
                straight_path(cx, with_slacks, None, end, control)
            }),
            None => newton::path(cx, problem, end, control),
        },
        Job::Read { sheets, rho } => {
            signal::read(cx, &stored_signal(problem)?, sheets, rho, control.tol)
        }
        Job::Each(responses) if shares_design(problem) => {
            return each::on_one_design(cx, problem, responses, control).map_err(relax);
        }
        Job::Each(responses) => {
            return each::apart(cx, problem, responses, control, |cx, problem, grid, control| {
                fit(cx, problem, grid, Method::Auto, None, control)
            });
        }
    };
    Ok(vec![solution.map_err(relax)?])
}

/// Routes the job for the shifted problem, whose penalty is centred at zero.
fn without_centre(
    cx: &Context,
    recentred: &Recentred,
    job: Job,
    control: &Control,
) -> Result<Vec<Solution>> {
    let shifted;
    let job = match job {
        Job::Fit(fit @ Fit { start: Some(beta), .. }) => {
            shifted = recentred.shifted(beta);
            Job::Fit(Fit { start: Some(&shifted), ..fit })
        }
        Job::Path(Some(start), end) => {
            shifted = recentred.shifted(start.beta);
            Job::Path(Some(PathStart { beta: &shifted, ..start }), end)
        }
        other => other,
    };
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
