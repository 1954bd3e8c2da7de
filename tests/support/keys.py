"""A token and TLS certificates for a daemon under test."""

import shutil
import subprocess

import pytest

TOKEN = "a-token-for-this-test-only"


def make_keys(folder):
    """Self-signed certificates, each its own authority."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    for name in ("server", "friend", "stranger"):
        line = (
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        )
        line += f" -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
        subprocess.run(line.split(), cwd=folder, check=True, capture_output=True)
    (folder / "token").write_text(TOKEN + "\n")
    return folder


def tls(keys):
    return "--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key"
