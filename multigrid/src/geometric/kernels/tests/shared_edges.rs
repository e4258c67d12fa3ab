//! Links that share their edges against the same links in arrays of their own.

use super::*;

fn apart(a: &Coefficients<f64>) -> Coefficients<f64> {
    a.map(|field| Field::from_fn(field.extent(), |p| field.at(p))).unwrap()
}

fn shared_axes(a: &Coefficients<f64>) -> Vec<bool> {
    a.axes().iter().map(|&axis| a.edges(axis).is_some()).collect()
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn exactly_the_mirrored_links_are_shared(
        shape in prop::collection::vec(2..6usize, 2..4), is_box: bool, mirrored: [bool; 3],
    ) {
        let (stencil, _) = mirrored_stencil::<f64>(&shape, is_box, mirrored, 1);
        prop_assert_eq!(&shared_axes(stencil.coefficients()), &mirrored[..shape.len()]);
    }

    #[test]
    fn a_shared_link_is_measured_without_its_partners_face(shape in shapes()) {
        let shared = Case::of_kind(4, &shape, 0).coefficients;
        prop_assert!(!shared_axes(&shared).contains(&false));
        for (link, copy) in shared.links.iter().zip(&apart(&shared).links) {
            prop_assert_eq!(link.largest(), copy.largest());
            for axis in 0..3 {
                prop_assert_eq!(link.plane_sums(axis), copy.plane_sums(axis));
            }
        }
    }

    #[test]
    fn rediscretising_gives_the_same_matrix_and_keeps_the_edges_shared(
        shape in shapes(), kind in 4..6usize, coarsened in 0..8usize,
    ) {
        let Case { coefficients: mut shared, transfer, .. } = Case::of_kind(kind, &shape, coarsened);
        let (mut copy, before) = (apart(&shared), shared_axes(&shared));
        for axis in (0..3).filter(|&axis| transfer.coarsens(axis)) {
            for a in [&mut shared, &mut copy] {
                *a = coarsen(a, axis, &Interpolation::along(a, axis), false).unwrap();
            }
        }
        prop_assert_eq!(shared_axes(&shared), before);
        let [found, expected] = [shared, copy].map(|a| a.to_csr::<f64>().unwrap());
        prop_assert!(found.same_pattern(&expected) && gap(found.values(), expected.values()) < 1e-13);
    }

    #[test]
    fn a_packed_level_has_the_same_links_and_adjoint(shape in shapes(), kind in 0..KINDS) {
        let case = Case::of_kind(kind, &shape, 0);
        let (layout, size) = (case.a.layout, case.coefficients.size());
        for (l, link) in case.coefficients.links.iter().enumerate() {
            let mut points = (0..size).map(|n| index_of(layout.extent, n));
            prop_assert!(points.all(|p| case.a.link(l, p) == link.at(p)));
        }
        let (x, mut found) = (random_vector(size, 1), vec![f64::NAN; layout.len()]);
        case.a.adjoint().unwrap().residual(&vec![0.0; layout.len()], &pack(layout, &x), &mut found);
        found.scale(-1.0);
        let expected = times(&case.matrix.transpose().unwrap(), &x);
        prop_assert!(gap(&found, &pack(layout, &expected)) < 1e-12);
    }
}
