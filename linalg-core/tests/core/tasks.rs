//! Work that is shared among threads is done once, whatever their number.

use zakros_linalg_core::kernels::{memory, tasks};

use crate::on_any_threads;

#[test]
fn every_chunk_is_visited_once_under_its_own_number() {
    for (count, len, least) in
        [(0, 3, 1), (1, 3, 1), (1000, 7, 1), (1000, 7, 40), (9, 1, usize::MAX)]
    {
        on_any_threads(|| {
            let mut items = vec![0; count];
            tasks::chunks(&mut items, len, least, |k, chunk| {
                chunk.iter_mut().for_each(|item| *item += k + 1);
            });
            assert!(items.iter().enumerate().all(|(i, &item)| item == i / len + 1));
        });
    }
}

#[test]
fn results_come_in_the_order_of_their_items() {
    on_any_threads(|| {
        assert!(
            tasks::map(0..500, |i| i.to_string()).into_iter().eq((0..500).map(|i| i.to_string()))
        );
        assert!(
            memory::tabulate(200_001, 1, |i| 3 * i)
                .unwrap()
                .into_iter()
                .eq((0..200_001).map(|i| 3 * i))
        );
        assert_eq!(tasks::in_pool(|| tasks::join(|| 1, || "two")), (1, "two"));
    });
}
