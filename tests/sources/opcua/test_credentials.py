from pathlib import Path

import pytest

from presswatch._sources.opcua.link import OpcUaLink
from presswatch._util.errors import InputError
from tests.sources.opcua.peers import opc_press


def test_a_missing_password_names_its_key(monkeypatch):
    monkeypatch.delenv("PLC_PASSWORD", raising=False)
    source = opc_press(username="ana", password={"env": "PLC_PASSWORD"}).source
    with pytest.raises(InputError, match=r"^password: .*PLC_PASSWORD"):
        OpcUaLink(source, {})


@pytest.mark.parametrize("key", ["cert_file", "key_file", "server_cert_file"])
@pytest.mark.parametrize("content", [b"", b"-----BEGIN CERTIFICATE-----\nnonsense"])
def test_a_file_of_the_wrong_kind_names_its_key(secure, tmp_path, key, content):
    (tmp_path / "wrong").write_bytes(content)
    source = opc_press(**secure | {key: str(tmp_path / "wrong")}).source
    with pytest.raises(InputError, match=f"^{key}: .*PEM or DER"):
        OpcUaLink(source, {})


def test_a_key_must_belong_to_its_certificate_which_may_be_pem(secure, keys):
    pem = str(Path(secure["cert_file"]).with_suffix(".pem"))
    source = opc_press(**secure | {"cert_file": pem, "key_file": keys["stranger"][1]}).source
    with pytest.raises(InputError, match=r"^key_file: .*not the key of cert_file"):
        OpcUaLink(source, {})
