//! The coarse and the fine points of a level, and the numbers of the coarse ones on the next.

use zakros_linalg_core::Error;
use zakros_linalg_core::kernels::memory::tabulate;
use zakros_linalg_core::kernels::{serial, tasks};
use zakros_linalg_core::sparse::Lists;

use super::Coarsening;
use super::selection::{Graph, choose, select};
use super::state::State;
use super::thinning::thin_in_order;
use crate::algebraic::neighbours::{Names, Neighbours, Teller};

/// The state of every point, and the numbers of the coarse ones on the next level.
pub struct Splitting {
    pub states: Vec<State>,
    /// How many coarse points come before each point.
    pub numbers: Vec<u32>,
    pub coarse_points: usize,
}

impl Splitting {
    /// Chooses coarse points such that every fine point depends strongly on one.
    pub fn new(
        graph: &Graph,
        coarsening: Coarsening,
        neighbours: &dyn Neighbours,
    ) -> Result<Self, Error> {
        Self::numbered(choose(graph, coarsening, neighbours)?)
    }

    /// Coarsens the set of coarse points again. Two of them count as connected if a path of at most
    /// two strong connections joins them. HMIS gives way here to a greedy pass, which is far cheaper.
    ///
    /// Every fine point will be within three strong steps of a coarse one.
    pub fn thinned(
        self,
        graph: &Graph,
        coarsening: Coarsening,
        neighbours: &dyn Neighbours,
    ) -> Result<Self, Error> {
        if coarsening == Coarsening::Hmis {
            return Self::numbered(thin_in_order(graph, &self.states, neighbours)?);
        }
        let points = select(self.states.len(), |i| self.is_coarse(i));
        let coarse = CoarsePoints { fine: neighbours, splitting: &self, points: &points };
        let paths = Graph::new(self.paths_of_two(&graph.strong, &points)?)?;
        let again = choose(&paths, coarsening, &coarse)?;
        Self::numbered(tabulate(self.states.len(), 1, |i| match self.states[i] {
            State::Coarse if again[self.numbers[i] as usize] == State::Fine => State::Fine,
            state => state,
        })?)
    }

    #[inline(always)]
    pub fn is_coarse(&self, i: usize) -> bool {
        self.states[i] == State::Coarse
    }

    /// The number of coarse points among the first `count`.
    pub fn coarse_before(&self, count: usize) -> usize {
        self.numbers.get(count).map_or(self.coarse_points, |&number| number as usize)
    }

    /// The global numbers of the coarse points.
    pub fn names(&self, neighbours: &dyn Neighbours) -> Result<Names, Error> {
        let own = neighbours.own();
        let mut names = Names::new(neighbours.share_of(self.coarse_before(own))?);
        let first = names.own.start;
        let told = neighbours.fetch(false, &|i, words| {
            words.extend(self.is_coarse(i).then_some(first + self.numbers[i]));
        })?;
        told.indices().iter().for_each(|&name| _ = names.local(name));
        Ok(names)
    }

    pub fn numbered(states: Vec<State>) -> Result<Self, Error> {
        const PART: usize = 1 << 16;
        let one = |&state: &State| u32::from(state == State::Coarse);
        let mut starts: Vec<u32> =
            tasks::map(states.chunks(PART), |part| part.iter().map(one).sum());
        let total = serial::counts_to_starts(&mut starts);
        let mut numbers = zakros_linalg_core::kernels::memory::zeros(states.len())?;
        tasks::chunks(&mut numbers, PART, 1, |part, numbers| {
            let mut next = starts[part];
            for (number, state) in numbers.iter_mut().zip(&states[part * PART..]) {
                (*number, next) = (next, next + one(state));
            }
        });
        Ok(Self { states, numbers, coarse_points: total as usize })
    }

    /// `points` lists the coarse points.
    fn paths_of_two(&self, strong: &Lists, points: &[u32]) -> Result<Lists, Error> {
        Lists::build(
            points.len(),
            2 * strong.entries(),
            || Ok(vec![u32::MAX; points.len()]),
            #[inline(always)]
            |seen_by, own, row| {
                seen_by[own] = own as u32;
                for k in strong.of(points[own] as usize) {
                    let is_near = self.is_coarse(*k as usize);
                    let ends =
                        if is_near { std::slice::from_ref(k) } else { strong.of(*k as usize) };
                    for &j in ends.iter().filter(|&&j| self.is_coarse(j as usize)) {
                        let number = self.numbers[j as usize];
                        if std::mem::replace(&mut seen_by[number as usize], own as u32)
                            != own as u32
                        {
                            row.push(number, ());
                        }
                    }
                }
            },
        )
    }
}

/// The neighbours of a level, as seen from its coarse points alone.
struct CoarsePoints<'a> {
    fine: &'a dyn Neighbours,
    splitting: &'a Splitting,
    points: &'a [u32],
}

impl Neighbours for CoarsePoints<'_> {
    fn own(&self) -> usize {
        self.splitting.coarse_before(self.fine.own())
    }

    fn fetch(&self, only_near: bool, tell: Teller<'_>) -> Result<Lists, Error> {
        let told = self.fine.fetch(only_near, &|i, words| {
            if self.splitting.is_coarse(i) {
                tell(self.splitting.numbers[i] as usize, words);
            }
        })?;
        let ghosts = self.points[self.own()..].iter().map(|&i| i - self.fine.own() as u32);
        told.select(&ghosts.collect::<Vec<_>>())
    }

    fn gather(&self, number: f64) -> Result<(Vec<f64>, usize), Error> {
        self.fine.gather(number)
    }
}
