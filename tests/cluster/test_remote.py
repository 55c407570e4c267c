import pytest

from cluster.errors import SetupError
from cluster.remote import scheduler_address


def test_a_scheduler_is_named_by_its_address_or_its_file(tmp_path):
    (tmp_path / "good.json").write_text('{"address": "tls://127.0.0.1:8786"}')
    (tmp_path / "bad.json").write_text("[]")
    assert scheduler_address("127.0.0.1:8786") == "127.0.0.1:8786"
    assert scheduler_address(str(tmp_path / "good.json")) == "tls://127.0.0.1:8786"
    with pytest.raises(SetupError, match="is not a scheduler file"):
        scheduler_address(str(tmp_path / "bad.json"))
