//! Seeded property tests, judged by an oracle that shares no code with the solver.

mod case;
mod centres;
mod concave;
mod curves;
mod faces;
mod families;
mod fits;
mod hard;
mod inference;
mod jobs;
mod linear;
mod losses;
mod norms;
mod oracle;
mod paths;
mod quantiles;
mod runner;
mod shortcuts;
mod signals;
mod structures;
mod subsets;
