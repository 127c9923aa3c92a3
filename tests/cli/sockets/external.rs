//! Workers that dial in, and clients that are no workers.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use nix::sys::signal::Signal;
use pfail_protocol::{Answer, FromWorker, Hello, Worker, WorkerError, frame};

use super::{Host, WORKER, assert_as_by_formula, study};
use crate::core::starts;
use crate::support::{Ran, wait_until};

const KEYS: &str = "listen = 0\nversion = 'v1'";

fn worker(host: &Host, token: &str) -> Worker {
    Worker::new(host.address.parse().unwrap(), token)
}

fn add(worker: Worker) -> Result<(), WorkerError> {
    worker.serve(|point| {
        let sum = point.input("a")? + point.input("b")?;
        Ok(Answer::new([("sum", sum)]).with_gradient("sum", [("a", 1.0), ("b", 1.0)]))
    })
}

fn connect(host: &Host) -> TcpStream {
    TcpStream::connect(host.address.strip_prefix("tcp:").unwrap()).unwrap()
}

fn reply(mut client: TcpStream) -> String {
    let mut bytes = Vec::new();
    client.read_to_end(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

#[test]
fn workers_come_and_go_and_each_point_counts_once() {
    let folder = study(KEYS);
    let host = Host::start(&folder, &["-j2"]);
    assert!(host.address.starts_with("tcp:127.0.0.1:"));
    let token_file = folder.path("study.pfail/adder.token").metadata().unwrap();
    assert_eq!(token_file.permissions().mode() & 0o077, 0);
    // Each answers nine points, and leaves with the tenth.
    for code in [7, 7, 7, 7, 0] {
        let mut external = host.worker(&*WORKER);
        Ran::from(
            external
                .arg("version")
                .env("FAULT", "exit")
                .env("EVERY", "10"),
        )
        .exits(code);
    }
    assert_as_by_formula(host.finish().says("waiting for another").result(), &[]);
    assert_eq!(starts(&folder), 44);
}

#[test]
fn the_token_outlives_an_analysis_and_may_be_chosen() {
    let folder = study(KEYS);
    let token = Host::start(&folder, &[]).token;
    assert_eq!(Host::start(&folder, &[]).token, token);

    let log = std::fs::File::create(folder.path("log")).unwrap();
    let mut command = folder.command(&["run", "study.toml"]);
    command.env("PFAIL_TOKEN", "chosen").stderr(log);
    let _pfail = super::Background::start(command.stdout(std::process::Stdio::null()));
    crate::support::wait_until("it listens", || {
        folder.read("log").contains("its value here")
    });
    let log = folder.read("log");
    let address = log.split(['=', ' ']).find_map(|word| word.parse().ok());
    add(Worker::new(address.unwrap(), "chosen").version("v1")).unwrap();
    assert!(!folder.read("log").contains("chosen"));
}

#[test]
fn only_the_right_token_and_version_get_a_point() {
    let folder = study(KEYS);
    let host = Host::start(&folder, &[]);
    for (external, why) in [
        (worker(&host, "").version("v1"), "wrong token"),
        (worker(&host, &host.token[1..]).version("v1"), "wrong token"),
        (
            worker(&host, &host.token).version("v2"),
            r#"version is "v2""#,
        ),
        (worker(&host, &host.token), "version is not given"),
    ] {
        let refusal = external.serve(|_| panic!("it got a point")).unwrap_err();
        assert!(refusal.to_string().contains(why), "{refusal}");
    }
    let external = worker(&host, &host.token).version("v1").gradients();
    add(external.batch(8).heartbeat(Duration::from_secs(5))).unwrap();
    assert_as_by_formula(host.finish().result(), &[]);
}

#[test]
fn clients_that_are_no_workers_do_no_harm() {
    let folder = study(KEYS);
    let host = Host::start(&folder, &[]);
    let mut from_the_future = Hello::new(&host.token);
    from_the_future.protocol = 2;
    let nested = [vec![0x91; 60_000], vec![0]].concat();
    for (bytes, why) in [
        (vec![0xff; 4], "over the limit"),
        (b"GET / HTTP/1.1\r\n\r\n".to_vec(), "over the limit"),
        (frame::wrap(&[]), "not one MessagePack map"),
        (frame::wrap(&nested), "not one MessagePack map"),
        (
            frame::wrap(b"\xdf\xff\xff\xff\xff"),
            "not one MessagePack map",
        ),
        (
            frame::wrap(b"\x82\xa4type\xa5hello\xa8protocol\x01"),
            "without `token`",
        ),
        (FromWorker::Heartbeat.to_frame(), "must be `hello`"),
        (FromWorker::Hello(from_the_future).to_frame(), "protocol 2"),
    ] {
        let mut client = connect(&host);
        client.write_all(&bytes).unwrap();
        let reply = reply(client);
        assert!(reply.contains(why), "{reply}");
    }
    let mut silent = Vec::from_iter((0..300).map(|_| connect(&host)));
    let mut half = connect(&host);
    half.write_all(&[0, 0, 0, 9, 0x81]).unwrap();
    assert_eq!(reply(silent.remove(0)), "");
    assert!(reply(half).contains("within 10 seconds"));

    let _still_silent = connect(&host);
    add(worker(&host, &host.token).version("v1")).unwrap();
    let ran = host.finish();
    assert_eq!(ran.stderr.matches("turned away").count(), 5);
    assert_as_by_formula(ran.result(), &[]);
}

#[test]
fn a_port_in_use_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    let folder = study(&format!("listen = {port}"));
    folder
        .run(&[])
        .exits(1)
        .says(&format!("cannot listen on port {port}"));
}

#[test]
fn a_hang_up_keeps_the_point_being_computed_and_drops_those_that_wait() {
    let folder = study(KEYS);
    let host = Host::start(&folder, &["-j2"]);
    let mut points = 0;
    let served = worker(&host, &host.token).version("v1").serve(|point| {
        points += 1;
        host.process.signal(Signal::SIGHUP);
        wait_until("it has noticed", || {
            folder.read("stderr").contains("hung up")
        });
        let sum = point.input("a")? + point.input("b")?;
        Ok(Answer::new([("sum", sum)]))
    });
    served.unwrap();
    host.finish().exits(129);
    assert_eq!(points, 1);

    let host = Host::start(&folder, &[]);
    add(worker(&host, &host.token).version("v1")).unwrap();
    assert_eq!(host.finish().result()["evaluations"]["cached"], 1);
}
