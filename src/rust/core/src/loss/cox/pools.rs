//! Every risk set as a union of disjoint pools of subjects, so that its total needs no subtraction.
//!
//! Subjects who are at risk from the start join one chain of pools, back in time. One who enters
//! late joins the few nodes of a segment tree over the event times that cover the stay.

/// The union of two pools. The subjects themselves are the first pools, and unions follow in order.
#[derive(Clone, Copy)]
pub struct Union {
    pub parts: [usize; 2],
    /// The fraction of the second part that counts.
    pub fraction: f64,
}

/// Survival times, of which only those with weight count.
#[derive(Clone, Copy)]
pub struct Subjects<'a> {
    pub start: Option<&'a [f64]>,
    pub stop: &'a [f64],
    pub event: &'a [f64],
    pub weights: &'a [f64],
}

pub struct Pools {
    pub unions: Vec<Union>,
    /// For each pool, the weight of the events whose risk set it is.
    pub deaths: Vec<f64>,
}

impl Pools {
    pub fn new(subjects: usize) -> Self {
        Self { unions: Vec::new(), deaths: vec![0.0; subjects] }
    }

    fn join_part(&mut self, whole: Option<usize>, part: usize, fraction: f64) -> usize {
        let Some(whole) = whole else { return part };
        self.unions.push(Union { parts: [whole, part], fraction });
        self.deaths.push(0.0);
        self.deaths.len() - 1
    }

    fn join(&mut self, a: Option<usize>, b: Option<usize>) -> Option<usize> {
        b.map(|b| self.join_part(a, b, 1.0)).or(a)
    }

    /// Adds the risk sets of one stratum. Returns what Efron's fractions add to the loss where they
    /// apply to a whole risk set, and so need no pool.
    pub fn add_stratum(&mut self, data: Subjects, members: &[usize], efron: bool) -> f64 {
        let mut dying: Vec<usize> =
            members.iter().copied().filter(|&i| data.event[i] > 0.0).collect();
        dying.sort_by(|&a, &b| data.stop[a].total_cmp(&data.stop[b]));
        let ties: Vec<&[usize]> = dying.chunk_by(|&a, &b| data.stop[a] == data.stop[b]).collect();
        let times_up_to = |time: f64| ties.partition_point(|tie| data.stop[tie[0]] <= time);
        let is_apart = |tie: &[usize]| efron && tie.len() > 1;
        let leaves = ties.len().next_power_of_two();
        let (mut tree, mut arriving) = (vec![None; 2 * leaves], vec![Vec::new(); ties.len() + 1]);
        for &i in members {
            let (first, end) =
                (data.start.map_or(0, |start| times_up_to(start[i])), times_up_to(data.stop[i]));
            let end = end - usize::from(data.event[i] > 0.0 && is_apart(ties[end - 1]));
            if first == 0 {
                arriving[end].push(i);
            } else {
                cover(leaves + first, leaves + end)
                    .for_each(|node| tree[node] = self.join(tree[node], Some(i)));
            }
        }
        (2..leaves + ties.len())
            .for_each(|node| tree[node] = self.join(tree[node / 2], tree[node]));
        let (mut chain, mut constant) = (None, 0.0);
        for (at, tie) in ties.iter().enumerate().rev() {
            chain = arriving[at + 1].iter().fold(chain, |chain, &i| self.join(chain, Some(i)));
            let (others, weight) = (
                self.join(chain, tree[leaves + at]),
                tie.iter().map(|&i| data.weights[i]).sum::<f64>(),
            );
            if !is_apart(tie) {
                others.into_iter().for_each(|pool| self.deaths[pool] += weight);
                continue;
            }
            let (count, share) = (tie.len() as f64, weight / tie.len() as f64);
            let tied = tie[1..].iter().fold(tie[0], |pool, &i| self.join_part(Some(pool), i, 1.0));
            for fraction in (1..=tie.len()).map(|left| left as f64 / count) {
                let pool = self.join_part(others, tied, fraction);
                self.deaths[pool] += share;
                constant += if others.is_none() { share * fraction.ln() } else { 0.0 };
            }
        }
        constant
    }
}

/// The fewest nodes of a binary heap whose leaves are `from..to`.
fn cover(mut from: usize, mut to: usize) -> impl Iterator<Item = usize> {
    let level = move || {
        let ends =
            (from < to).then(|| [(from % 2 == 1).then_some(from), (to % 2 == 1).then(|| to - 1)]);
        (from, to) = (from.div_ceil(2), to / 2);
        ends
    };
    std::iter::from_fn(level).flatten().flatten()
}
