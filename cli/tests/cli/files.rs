use super::*;

#[test]
fn a_solution_reads_back_exactly_on_any_threads() {
    let folder = Folder::new();
    let solve = "solve gallery:convection2d:300 --rhs random --json";
    let first = folder.run(&format!("{solve} --threads 1 --out x.mtx")).json(0);
    let again = folder.run(&format!("{solve} --x0 x.mtx")).json(0);
    assert_eq!(
        (&again["iterations"], &again["relative_residual"]),
        (&0.into(), &first["relative_residual"])
    );
    folder.run(&format!("{solve} --threads 3 --out y.mtx")).json(0);
    assert!(folder.read("x.mtx") == folder.read("y.mtx"));
}

#[test]
fn the_gallery_goes_through_files_and_pipes() {
    let folder = Folder::new();
    assert_eq!(folder.run("gallery variable2d:7 --out a.mtx.gz").status, 0);
    let piped = folder.run("gallery variable2d:7 --out -").out;
    let pair = "--method cg --precond ic --json";
    let direct = folder.run(&format!("solve gallery:variable2d:7 {pair}")).json(0);
    for ran in [
        folder.run(&format!("solve a.mtx.gz {pair}")),
        folder.pipe(&piped, &format!("solve - {pair}")),
    ] {
        assert_eq!(
            (&ran.json(0)["unknowns"], &ran.json(0)["iterations"]),
            (&49.into(), &direct["iterations"])
        );
    }
}

#[test]
fn an_unwritable_path_is_reported_before_the_input_is_read() {
    let folder = Folder::new().with("a.mtx", "not a matrix").with("x.mtx", "precious");
    for (output, cause) in [
        ("--out no/such/x.mtx", "cannot write no/such/x.mtx"),
        ("--out .", "folder"),
        ("--out new/", "folder"),
        ("--out ./a.mtx", "already reads"),
        ("--out p.svg --plot p.svg", "already reads or writes"),
        ("--plot no/p.png", "cannot write no/p.png"),
        ("--plot p.pdf", ".svg or .png"),
        ("--out x.mtx", "a.mtx, line 1"),
    ] {
        folder.run(&format!("solve a.mtx {output}")).refused(cause);
    }
    assert_eq!(
        (folder.names(), folder.text("x.mtx")),
        (vec!["a.mtx".into(), "x.mtx".into()], "precious".into())
    );
}

#[test]
#[cfg(unix)]
fn a_files_name_stays_text_in_a_plot() {
    let folder = Folder::new().with("<a>&\"\u{1}.mtx", format!("{BANNER}1 1 1\n1 1 2\n"));
    assert_eq!(folder.run("solve <a>&\"\u{1}.mtx --plot p.svg").status, 0);
    assert!(svg_text(&folder.text("p.svg")).contains("<a>&\"\u{fffd}.mtx"));
}

#[test]
fn plots_are_drawn_whatever_the_history() {
    let folder = Folder::new().with("zero.txt", "0\n".repeat(81));
    for (options, status) in [
        ("--rhs zero.txt", 0),
        ("--method richardson --precond none --omega 1", 1),
        ("--rtol 0 --method jacobi --omega 0.01", 1),
    ] {
        assert_eq!(
            folder.run(&format!("solve gallery:poisson2d:9 {options} --plot p.PNG")).status,
            status
        );
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(folder.read("p.PNG"))).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size()];
        reader.next_frame(&mut pixels).unwrap();
        assert!(pixels.chunks(3).any(|pixel| pixel == [0, 114, 178]), "{options}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_redirected_stream_keeps_what_it_held() {
    for redirection in
        ["/dev/stdout >> log", "log >> log", "/dev/stderr 2>> log", "/dev/fd/7 7>> log"]
    {
        let folder = Folder::new().with("log", "earlier\n");
        let script = format!("\"$0\" solve gallery:poisson1d:2 --out {redirection}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_zakros")]).current_dir(folder.0.path());
        assert!(shell.output().unwrap().status.success());
        let log = folder.text("log");
        assert!(log.starts_with("earlier\n%%MatrixMarket"), "{redirection}: {log}");
        assert_eq!(log.contains("converged"), redirection.contains(" >>"), "{redirection}: {log}");
    }
}
