//! Other people's programs on loopback, and certificates for the name that tests give the origin.

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::path::Path;
use std::pin::Pin;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use wtransport::config::{DnsLookupFuture, DnsResolver};
use wtransport::tls::rustls::RootCertStore;
use wtransport::tls::rustls::pki_types::CertificateDer;
use wtransport::tls::rustls::pki_types::pem::PemObject;
use wtransport::{ClientConfig, Endpoint};

use super::{once, printed};
use crate::viewer::Session;
use crate::watch::eventually;

/// Only tests' own clients and name server know it.
pub const NAME: &str = "video.test";

/// Killed when dropped.
pub struct Server(Child);

impl Server {
    /// Starts `command`, and waits until it listens on `port`.
    pub async fn start(command: &mut Command, port: u16) -> Self {
        let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let mut server = Self(child.unwrap_or_else(|cause| panic!("{command:?}: {cause}; run scripts/setup --test")));
        once(|| {
            assert_eq!(server.0.try_wait().unwrap(), None, "{command:?}");
            TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok()
        })
        .await;
        server
    }

    /// For the user `weir`, whose password is `hunter2`.
    pub async fn nats(port: u16, flags: &str) -> Self {
        Self::nats_as_given(port, &format!("--user weir --pass hunter2 {flags}")).await
    }

    pub async fn nats_as_given(port: u16, flags: &str) -> Self {
        let mut nats = Command::new("nats-server");
        nats.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        nats.args(format!("-a 127.0.0.1 -p {port} {flags}").split_whitespace());
        Self::start(&mut nats, port).await
    }

    /// `http` is the inside of that block, and its files are in `folder`.
    pub async fn nginx(folder: &Path, http: &str, port: u16) -> Self {
        assert_eq!(http.matches("listen").count(), http.matches("listen 127.0.0.1:").count());
        let folders =
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path temp;"));
        let whole =
            format!("daemon off; master_process off; pid pid; events {{}} http {{ {} {http} }}", folders.concat());
        fs::write(folder.join("nginx.conf"), whole).unwrap();
        let mut nginx = Command::new(if Path::new("/usr/sbin/nginx").exists() { "/usr/sbin/nginx" } else { "nginx" });
        Self::start(nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder), port).await
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// From below the range that the kernel picks from, so that no other test is given it meanwhile.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU16 = AtomicU16::new(0);
    let next = || 15_000 + (std::process::id() % 40) as u16 * 100 + TAKEN.fetch_add(1, Ordering::Relaxed);
    let mut addresses = std::iter::repeat_with(next).map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
    addresses.find(|address| TcpListener::bind(address).is_ok() && UdpSocket::bind(address).is_ok()).unwrap().port()
}

/// Writes a new authority's `root.pem` into `folder`, with `cert.pem` and `key.pem` for [`NAME`] until `year`.
pub fn certify(folder: &Path, year: i32) {
    let (root_key, key) = (KeyPair::generate().unwrap(), KeyPair::generate().unwrap());
    let mut root = CertificateParams::default();
    root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    root.distinguished_name.push(DnType::CommonName, "Test authority");
    let mut leaf = CertificateParams::new([NAME.to_owned(), "127.0.0.1".to_owned()]).unwrap();
    leaf.not_after = rcgen::date_time_ymd(year, 1, 1);
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("root.pem"), root.self_signed(&root_key).unwrap().pem()).unwrap();
    fs::write(folder.join("cert.pem"), leaf.signed_by(&key, &Issuer::new(root, root_key)).unwrap().pem()).unwrap();
    fs::write(folder.join("key.pem"), key.serialize_pem()).unwrap();
}

/// What `https://NAME:port/path` answers, or nothing unless `root` vouches for it.
pub fn https(root: &Path, port: u16, path: &str, options: &[&str]) -> String {
    let mut curl = Command::new("curl");
    curl.args(["-q", "-s", "-m", "60", "--noproxy", "*", "--resolve", &format!("{NAME}:{port}:127.0.0.1")]);
    printed(&curl.args(options).arg("--cacert").arg(root).arg(format!("https://{NAME}:{port}{path}")).output().unwrap())
}

/// Resolves every name to this address.
#[derive(Debug)]
pub struct Leads(pub SocketAddr);

impl DnsResolver for Leads {
    fn resolve(&self, _: &str) -> Pin<Box<dyn DnsLookupFuture>> {
        Box::pin(std::future::ready(Ok(Some(self.0))))
    }
}

/// A session for `clip` at [`NAME`], by a client that trusts `root` and pins nothing. Its first hello offers
/// only a key exchange that the origin lacks, so it must send a second.
pub async fn session_trusting(root: &Path, address: SocketAddr) -> Session {
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(root).unwrap()).unwrap();
    let tls = wtransport::tls::client::build_default_tls_config(roots.into(), None);
    let config = ClientConfig::builder().with_bind_address((Ipv4Addr::LOCALHOST, 0).into()).with_custom_tls(tls);
    let client = Endpoint::client(config.dns_resolver(Leads(address)).build()).unwrap();
    eventually(Session::open_from(&client, format!("https://{NAME}:{}/wt/clip?v=1", address.port()))).await
}
