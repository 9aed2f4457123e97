//! TLS, the user and the password.

use std::process::Command;

use super::{AVAILABILITY, Broker, SIGN};
use crate::support::{Process, Site, run};

/// A broker whose guarded port wants TLS and a password, and gives its user only the player `shop`.
fn guarded() -> (Site, Broker) {
    let site = Site::simulated(SIGN);
    let script = "new() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=$1 -keyout $1.key -out $1.pem $2; }
        new ca && new stranger
        new broker '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE'
        mosquitto_passwd -c -b passwords sign 'open sesame'
        printf 'user sign\\ntopic paneld/shop/#\\ntopic homeassistant/+/shop/#\\n' >acl";
    run(Command::new("sh").args(["-ec", script]).current_dir(site.path(""))).ok();
    let files =
        [("certfile", "broker.pem"), ("keyfile", "broker.key"), ("password_file", "passwords"), ("acl_file", "acl")];
    let guard = files.map(|(key, file)| format!("{key} {}", site.path(file).display())).join("\n");
    let broker = Broker::start(&site, &guard);
    (site, broker)
}

fn bridge(site: &Site, broker: &Broker, args: &str) -> Command {
    let mut command =
        site.panelctl_command(&["mqtt", "--broker", &format!("mqtts://127.0.0.1:{}", broker.guarded_port)]);
    command.args(args.split(' ')).current_dir(site.path("")).env_remove("CREDENTIALS_DIRECTORY");
    command
}

#[test]
fn the_login_comes_from_a_file_or_a_credential_and_goes_over_tls() {
    let (site, broker) = guarded();
    site.write("saved-on-windows", "\u{feff}sign\r\nopen sesame\r\n");
    let from_file = Process::spawn(&mut bridge(&site, &broker, "--id shop --ca ca.pem --login saved-on-windows"));
    broker.wait_for(AVAILABILITY, "online");
    drop(from_file);
    broker.wait_for(AVAILABILITY, "offline");

    site.write("login", "sign\nopen sesame");
    let mut command = bridge(&site, &broker, "--id shop");
    let bridge = Process::spawn(command.env("CREDENTIALS_DIRECTORY", site.path("")).env("SSL_CERT_FILE", "ca.pem"));
    broker.wait_for(AVAILABILITY, "online");
    broker.publish("paneld/shop/main/light/set", r#"{"state":"OFF"}"#);
    site.panel("main").wait_for_state("off");
    assert_eq!(bridge.stderr.all().len(), 1);
}

#[test]
fn a_broker_that_refuses_or_is_not_trusted_is_named_with_the_cause() {
    let (site, broker) = guarded();
    site.write("right", "sign\nopen sesame\n");
    site.write("wrong", "sign\nopen barley\n");
    for (args, cause) in [
        ("--ca stranger.pem --login right", "UnknownIssuer"),
        ("--ca ca.pem --login wrong", "refuses the user or the password"),
        ("--ca ca.pem --login right --id other", "this user needs paneld/other/#"),
    ] {
        let bridge = Process::spawn(&mut bridge(&site, &broker, args));
        bridge.stderr.wait_for(cause);
        assert!(!bridge.stderr.all().concat().contains("open "));
    }
    assert!(broker.retained().values().all(|payload| payload == "offline"));
}

#[test]
fn bad_options_are_refused_at_once_and_no_password_is_repeated() {
    let site = Site::simulated(SIGN);
    site.write("one-line", "sign:sesame\n");
    for (args, code, cause) in [
        ("--broker mqtt://sign:sesame@127.0.0.1:1", 2, "--login"),
        ("--broker http://127.0.0.1:1", 2, "mqtt://HOST:PORT"),
        ("--broker mqtt://127.0.0.1:1 --ca one-line", 2, "mqtts://"),
        ("--broker mqtt://127.0.0.1:1 --id a/#", 2, "letters"),
        ("--broker mqtts://127.0.0.1:1 --ca one-line", 1, "no certificate"),
        ("--broker mqtt://127.0.0.1:1 --login one-line", 1, "two lines"),
        ("--broker mqtt://127.0.0.1:1 --login missing", 1, "can't read missing"),
        ("--broker mqtt://127.0.0.1:1 --panel other", 1, "no panel is named"),
    ] {
        let refusal = run(site.panelctl_command(&["mqtt"]).args(args.split(' ')).current_dir(site.path("")));
        assert!(!refusal.fails(code, cause).contains("sesame"));
    }
}
