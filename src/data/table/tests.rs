use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[track_caller]
fn assert_reads(text: &str, shape: &[usize], values: &[f64]) {
    let array = parse(text).unwrap_or_else(|fault| panic!("{text:?}: {fault:?}"));
    assert_eq!((&array.shape[..], &array.values[..]), (shape, values), "{text:?}");
}

#[test]
fn a_matrix_reads_the_same_however_it_was_saved() {
    for text in [
        "1.5,2,3\n4,-5,6e0\n",
        "1.5, 2, 3,\n\n,,,\n4, -5, 6,",
        "sep=;\nSource term, run 2;;\n1,5;2;3\n4;−5;6\n",
        "\"1,5\",\"2\",\"3\"\n\"4\",\"-5\",\"6\"\n",
        "a\tb\tc\n1,5\t2\t3\n4\t-5\t6\n",
        "# 2 rows\n  1.5D+00   2  3\n# and\n  4  -5  +6\n",
        ",0,1,2\n0,1.5,2,3\n1,4,-5,6\n",
        ",,1.5,2,3\n,,4,-5,6\n",
    ] {
        assert_reads(text, &[2, 3], &[1.5, 4.0, 2.0, -5.0, 3.0, 6.0]);
    }
}

#[test]
fn a_single_row_or_column_is_a_list() {
    for text in
        ["0,0.25,1", "0\n0.25\n1\n", "x\n0\n0.25\n1\n", "0\n0,25\n1\n", "X\n0,00\n0,25\n1,00\n", "0;0,25;1"]
    {
        assert_reads(text, &[3], &[0.0, 0.25, 1.0]);
    }
}

#[test]
fn the_long_form_takes_rows_and_columns_in_any_order() {
    for text in [
        "x,y,u\n0,0,1\n0.5,0,2\n0,1,3\n0.5,1,4\n",
        "My field\n\nValue;Y [m];X [m]\n4;1;0,5\n1;0;0\n3;1;0\n2;0;0,5\n",
        "# x y f\n0 0 1\n0 1 3\n0.5 0 2\n0.5 1 4\n",
        ",x,y,u\n0,0,0,1\n1,0.5,0,2\n2,0,1,3\n3,0.5,1,4\n",
    ] {
        assert_reads(text, &[2, 2], &[1.0, 2.0, 3.0, 4.0]);
        assert_eq!(parse(text).unwrap().nodes, Some(vec![vec![0.0, 0.5], vec![0.0, 1.0]]));
    }
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("title\n\n", None, "no row of numbers"),
        ("1,2,3\n\n\n4,5\n", Some(4), "has 2 values"),
        ("1,2,3\n4,,6\n", Some(2), "column 2 is empty"),
        (",2,3\n4,5,6\n", Some(1), "column 1 is empty"),
        ("1,2,3\n4,nan,6\n", Some(2), "finite"),
        ("#N/A\n0.5\n1\n", Some(1), "not a number"),
        ("o,2,3\n4,5,6\n", Some(1), "not a number"),
        ("0,5\n1,5\n", Some(1), "decimal commas"),
        ("1.5;2;3\n1,234;5;6\n", Some(2), "one decimal mark"),
        ("1\t2\t3\n1,234\t5\t6\n", Some(2), "thousands"),
        ("x\nabout 0\n0.5\n1\n", Some(2), "not a number"),
        ("x,y,u\n,0,1\n1,0,2\n", Some(2), "column 1 is empty"),
        ("x,y,u\n0,0.5\n", Some(1), "names 3 columns"),
        ("x,y,z\n0,0,1\n", Some(1), "one column of values"),
        ("x,y,u\n0,0,1\n0,0,2\n", Some(3), "second row for x = 0, y = 0"),
        ("x,y,u\n0,0,1\n1,0,1\n0,1,1\n", None, "no row for x = 1, y = 1"),
    ] {
        let fault = parse(text).unwrap_err();
        assert!(fault.line(text) == line && fault.reason.contains(cause), "{text:?}: {fault:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_is_refused_or_gives_a_whole_finite_array(
        pieces in prop::collection::vec(prop::sample::select(&[
            "0", "1", "-0", "2.5", "1e999", ",", ",", ";", " ", "\t", "\n", "\n", "\"", "#", "x", "x,y,u\n", "−", "é",
        ][..]), 0..16),
    ) {
        let text = pieces.concat();
        match parse(&text) {
            Ok(array) => {
                prop_assert_eq!(array.values.len(), array.shape.iter().product::<usize>());
                prop_assert!(!array.values.is_empty() && array.values.iter().all(|value| value.is_finite()));
            }
            Err(fault) => prop_assert!(fault.line(&text).is_none_or(|line| line <= text.lines().count())),
        }
    }
}
