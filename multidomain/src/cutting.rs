//! Cuts the subdomains into the boxes that are solved.
//!
//! A subdomain is cut across the planes where its flux has a kink. It is also cut at the rim of each
//! interface that covers only part of a face. Every face is then all interface or all boundary, so the
//! fast solvers apply and no element is shared between the two. Last, each mesh gets lines where the
//! data jump and where two interfaces meet.

use zakros_collocation::accuracy::Survey;
use zakros_collocation::{Face, Mesh, Planes};
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::tensor::Block;

use crate::interface::{Contact, at_end, blame};
use crate::subdomain::bounds;
use crate::{Error, Subdomain};

/// Planes that are nearer than this share of the box count as one.
const SAME: f64 = 1e-9;
/// The most boxes that cutting may make of one subdomain.
const MOST_PARTS: usize = 4096;

/// The boxes of a region, each with the survey of its subdomain. The planes of a survey are those on
/// which that box's mesh has, and must keep, its lines.
#[derive(Clone)]
pub(crate) struct Region {
    pub boxes: Vec<Subdomain>,
    pub surveys: Vec<Survey>,
    pub periodic: [bool; 3],
}

impl Region {
    pub fn new(subdomains: &[Subdomain], periodic: [bool; 3]) -> Result<Self, Error> {
        let numbered = |(number, own): (usize, &Subdomain)| Subdomain {
            origin: (number, own.mesh.clone()),
            ..own.clone()
        };
        let given: Vec<Subdomain> = subdomains.iter().enumerate().map(numbered).collect();
        let contacts = Contact::find(&given, periodic)?;
        let (mut boxes, mut surveys) = (Vec::new(), Vec::new());
        for (own, survey) in given.iter().zip(tasks::map(&given, Subdomain::survey)) {
            let (number, mut cuts) = (own.origin.0, survey.kinks.clone());
            own.mesh
                .faces()
                .filter(|&face| !is_covered(own, face, &contacts))
                .for_each(|face| add_rims(&mut cuts, &contacts, (number, face)));
            for axis in (0..3).filter(|&axis| periodic[axis]) {
                // A box cannot be its own neighbour.
                if inner(own, axis, &cuts).is_empty()
                    && (0..2).all(|end| at_end(&given, axis, end).contains(&number))
                {
                    let ([low, high], nodes) = (bounds(&own.mesh)[axis], own.mesh.nodes(axis));
                    cuts[axis].push(if nodes.len() > 2 {
                        nodes[nodes.len() / 2]
                    } else {
                        0.5 * (low + high)
                    });
                    if !own.discretisation.takes_any_mesh() {
                        return Err(Error::Invalid(format!(
                            "subdomain {} spans a whole period, and its solver cannot be cut",
                            number + 1
                        )));
                    }
                }
            }
            boxes.extend(parts(own, &cuts)?);
            surveys.resize(boxes.len(), survey);
        }
        let contacts = Contact::find(&boxes, periodic)?;
        for (index, (own, survey)) in boxes.iter_mut().zip(&mut surveys).enumerate() {
            own.mesh
                .faces()
                .for_each(|face| add_rims(&mut survey.planes, &contacts, (index, face)));
            survey.planes = [0, 1, 2].map(|axis| inner(own, axis, &survey.planes));
            if own.discretisation.takes_any_mesh() {
                own.mesh = own.mesh.through(&survey.planes).map_err(blame(own))?;
            }
        }
        Ok(Self { boxes, surveys, periodic })
    }

    pub fn meshes(&self) -> Vec<Mesh> {
        self.boxes.iter().map(|own| own.mesh.clone()).collect()
    }

    /// The same boxes on other meshes.
    pub fn on(&self, meshes: Vec<Mesh>) -> Self {
        let boxes =
            self.boxes.iter().zip(meshes).map(|(own, mesh)| Subdomain { mesh, ..own.clone() });
        Self { boxes: boxes.collect(), surveys: self.surveys.clone(), periodic: self.periodic }
    }

    /// Its extent along each axis.
    pub fn lengths(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let ends = || self.boxes.iter().flat_map(|own| bounds(&own.mesh)[axis]);
            ends().fold(f64::NEG_INFINITY, f64::max) - ends().fold(f64::INFINITY, f64::min)
        })
    }

    pub fn takes_any_mesh(&self) -> bool {
        self.boxes.iter().all(|own| own.discretisation.takes_any_mesh())
    }
}

/// The contacts on one face of a box.
fn on(contacts: &[Contact], (index, face): (usize, Face)) -> impl Iterator<Item = &Contact> {
    contacts.iter().filter(move |contact| {
        contact.axis == face.axis() && contact.between[usize::from(!face.is_max())] == index
    })
}

fn is_covered(own: &Subdomain, face: Face, contacts: &[Contact]) -> bool {
    let tangents =
        || own.mesh.domain().into_iter().enumerate().filter(|&(axis, _)| axis != face.axis());
    let share = |contact: &Contact| {
        tangents().map(|(axis, [low, high])| contact.length(axis) / (high - low)).product::<f64>()
    };
    on(contacts, (own.origin.0, face)).map(share).sum::<f64>() >= 1.0 - SAME
}

fn add_rims(planes: &mut Planes, contacts: &[Contact], place: (usize, Face)) {
    for contact in on(contacts, place) {
        (0..3)
            .filter(|&axis| axis != contact.axis)
            .for_each(|axis| planes[axis].extend(contact.bounds[axis]));
    }
}

/// The planes along one axis that cross a box, in order and without repeats.
fn inner(own: &Subdomain, axis: usize, planes: &Planes) -> Vec<f64> {
    let [low, high] = bounds(&own.mesh)[axis];
    let slack = SAME * (high - low) + 64.0 * f64::EPSILON * low.abs().max(high.abs());
    let mut inside: Vec<f64> =
        planes[axis].iter().copied().filter(|&x| low + slack < x && x < high - slack).collect();
    inside.sort_by(f64::total_cmp);
    inside.dedup_by(|next, kept| *next - *kept <= slack);
    inside
}

fn parts(own: &Subdomain, cuts: &Planes) -> Result<Vec<Subdomain>, Error> {
    if !own.discretisation.takes_any_mesh() {
        return Ok(vec![own.clone()]);
    }
    let ends = [0, 1, 2].map(|axis| {
        let [low, high] = bounds(&own.mesh)[axis];
        [&[low], &inner(own, axis, cuts)[..], &[high]].concat()
    });
    let block = Block::of_shape(ends.each_ref().map(|ends| ends.len() - 1));
    if block.count() > MOST_PARTS {
        let (number, count) = (own.origin.0 + 1, block.count());
        return Err(Error::Invalid(format!(
            "subdomain {number} would be cut into {count} boxes at its jumps and interfaces, and the limit is {MOST_PARTS}"
        )));
    }
    let part = |index: [usize; 3]| {
        let domain: Vec<[f64; 2]> = (0..own.mesh.dimension())
            .map(|axis| [0, 1].map(|end| ends[axis][index[axis] + end]))
            .collect();
        Ok(Subdomain { mesh: own.mesh.part(&domain).map_err(blame(own))?, ..own.clone() })
    };
    block.indices().map(part).collect()
}
