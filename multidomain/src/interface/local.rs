//! A subdomain that this process owns, with its solvers set up.

use std::sync::Arc;

use zakros_collocation::{self as collocation, Face, Field};

use super::outer::Wall;
use super::{Interface, Side};
use crate::points::Points;
use crate::{Error, FaceData, Given, Load, Piece, Setup, Subdomain, SubdomainSolver};

/// If a neighbour conducts less than this share of what a box does, the box's fluxes are so large beside
/// the true ones that its solves take no short cut.
const DELICATE: f64 = 1e-4;

/// Which of a subdomain's problems is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// The value is given on the interfaces, and the subdomain's own source and boundary data
    /// apply.
    Loaded,
    /// The value is given on the interfaces, and all other data are zero.
    Dirichlet,
    /// The scheme chooses the conditions on the interfaces, and all other data are zero.
    Auxiliary,
}

pub(crate) struct Local {
    pub index: usize,
    pub subdomain: Subdomain,
    pub points: Points,
    pub sides: Vec<Side>,
    walls: Vec<Wall>,
    dirichlet: Box<dyn SubdomainSolver>,
    auxiliary: Option<Box<dyn SubdomainSolver>>,
}

impl Local {
    /// `ends` lists the subdomain's interfaces as `(number, end)`, where `end` is 0 if the
    /// subdomain lies below the interface and 1 if it lies above.
    pub fn new(
        (index, boxes): (usize, &[Subdomain]),
        ends: &[(usize, usize)],
        interfaces: &[Interface],
    ) -> Result<Self, Error> {
        let subdomain = &boxes[index];
        let (points, method) = (subdomain.points(), &subdomain.discretisation);
        let side = |&(number, end): &(usize, usize)| {
            let interface = &interfaces[number];
            Side::new((number, interface), end, &points.on(interface.face(end)), boxes)
        };
        let mut sides: Vec<Side> = ends.iter().map(side).collect();
        let wall = |face: Face| {
            let mut on_it: Vec<_> = sides.iter_mut().filter(|side| side.face == face).collect();
            let points = points.on(face);
            let outer = Side::divide(&mut on_it, points.count());
            Wall::new(points, outer, (subdomain, face)).map_err(|reason| Error::Boundary {
                subdomain: subdomain.origin.0,
                face,
                reason,
            })
        };
        let walls: Vec<Wall> = subdomain.mesh.faces().map(wall).collect::<Result<_, _>>()?;
        let conditions: Vec<_> = walls.iter().map(|wall| wall.given.clone()).collect();
        let dirichlet =
            method.build(&setup(subdomain, &conditions, false)).map_err(blame(subdomain))?;
        Ok(Self {
            index,
            subdomain: subdomain.clone(),
            points,
            sides,
            walls,
            dirichlet,
            auxiliary: None,
        })
    }

    /// Whether its own conditions or equation involve `u` itself, and so fix its level however weakly.
    pub fn is_anchored(&self) -> bool {
        let holds = |wall: &Wall| {
            let mut points = wall.given.iter().zip(&wall.outer);
            points.any(|(&given, &is_outer)| is_outer && given != Given::Slope(0.0))
        };
        self.walls.iter().any(holds)
            || self.subdomain.discretisation.has_reaction(&self.subdomain.mesh)
    }

    /// Sets up the solver for [`Stage::Auxiliary`], with the condition `given[k]` on side `k`.
    pub fn prepare(&mut self, given: &[Given]) -> Result<(), Error> {
        if given.iter().all(|&given| given == Given::Value) {
            return Ok(());
        }
        let mut conditions: Vec<_> = self.walls.iter().map(|wall| wall.given.clone()).collect();
        for (side, &given) in self.sides.iter().zip(given) {
            side.taken().for_each(|k| conditions[side.face.index()][k] = given);
        }
        let setup = setup(&self.subdomain, &conditions, true);
        self.auxiliary =
            Some(self.subdomain.discretisation.build(&setup).map_err(blame(&self.subdomain))?);
        Ok(())
    }

    /// Solves one of the subdomain's problems. `data` returns a side's data at the unknowns of its
    /// interface, or `None` if they are zero.
    pub fn solve(
        &mut self,
        stage: Stage,
        rtol: f64,
        data: &dyn Fn(&Side) -> Option<Vec<f64>>,
    ) -> Result<Response<'_>, Error> {
        let is_loaded = stage == Stage::Loaded;
        let own =
            |wall: &Wall| if is_loaded { wall.data.clone() } else { vec![0.0; wall.data.len()] };
        let mut faces: Vec<_> = self
            .walls
            .iter()
            .map(|wall| FaceData { values: own(wall), outer: &wall.outer })
            .collect();
        for side in &self.sides {
            if let Some(data) = data(side) {
                side.write(&data, &mut faces[side.face.index()].values);
                if stage == Stage::Auxiliary {
                    side.localise(&mut faces[side.face.index()].values);
                }
            }
        }
        let source: Arc<dyn Field> =
            if is_loaded { self.subdomain.source.clone() } else { Arc::new(0.0) };
        let solver = match &mut self.auxiliary {
            Some(solver) if stage == Stage::Auxiliary => solver,
            _ => &mut self.dirichlet,
        };
        let load = &Load { source, faces: &faces, rtol };
        let is_delicate = self.sides.iter().any(|side| side.contrast < DELICATE);
        let piece = if is_loaded || is_delicate {
            solver.solve(load)
        } else {
            solver.solve_for_faces(load)
        };
        Ok(Response { piece: piece.map_err(blame(&self.subdomain))?, local: self, is_loaded })
    }
}

fn setup<'a>(own: &'a Subdomain, conditions: &'a [Vec<Given>], preconditions: bool) -> Setup<'a> {
    Setup { mesh: &own.mesh, conditions, preconditions, is_as_given: own.mesh == own.origin.1 }
}

pub(crate) fn blame(own: &Subdomain) -> impl Fn(collocation::Error) -> Error + use<> {
    let subdomain = own.origin.0;
    move |error| Error::Subdomain { subdomain, error }
}

/// The outcome of one solve of a subdomain. Unless it was loaded, it can be read only on the faces.
pub(crate) struct Response<'a> {
    pub local: &'a Local,
    pub piece: Box<dyn Piece>,
    is_loaded: bool,
}

impl Response<'_> {
    /// `u` at all the points of a side's face.
    pub fn on_face(&self, side: &Side) -> Vec<f64> {
        self.local.walls[side.face.index()].points.sample(&*self.piece)
    }

    /// `u` at the unknowns of a side.
    pub fn values(&self, side: &Side) -> Vec<f64> {
        side.read(&self.on_face(side))
    }

    /// The outward flux at a side's unknowns, divided by the sum of the two conductivities.
    pub fn fluxes(&self, side: &Side) -> Result<Vec<f64>, Error> {
        side.fluxes(&*self.piece, self.is_loaded).map_err(blame(&self.local.subdomain))
    }
}
