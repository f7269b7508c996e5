import socket
import sqlite3
import traceback
from contextlib import closing

import pytest

from monitor.archive import Archive
from monitor.system.errors import InputError
from monitor.system.text import without_secrets


@pytest.fixture
def dead_port():
    """Ours, and not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def change_behind_its_back(db, statement, change):
    if db.startswith("mongodb://"):
        import pymongo

        with pymongo.MongoClient(db) as client:
            change(client.get_default_database())
    else:
        with closing(sqlite3.connect(db)) as connection, connection:
            connection.execute(statement)


def test_a_newer_format_is_refused(glassbox, db, cases):
    Archive(db, create=True).close()
    change_behind_its_back(
        db, "PRAGMA user_version = 3", lambda it: it.glassbox.update_one({}, {"$set": {"version": 3}})
    )
    for arguments in (["list"], ["add", cases]):
        done = glassbox("archive", *arguments, "--db", db)
        assert done.returncode == 2
        assert "newer Glassbox, in format 3" in done.stderr


def test_an_absent_archive_is_not_made_by_reading_and_anothers_database_is_left_alone(db):
    for _ in range(2):
        with pytest.raises(InputError, match="no archive at"):
            Archive(db)
    change_behind_its_back(db, "CREATE TABLE recordings (x)", lambda it: it.recordings.insert_one({}))
    with pytest.raises(InputError, match="something other than"):
        Archive(db, create=True)


def test_a_recording_given_as_the_archive_is_left_alone(cases):
    before = (cases / "a.edf").read_bytes()
    with pytest.raises(InputError, match="something other than"):
        Archive(cases / "a.edf", create=True)
    assert (cases / "a.edf").read_bytes() == before


def test_a_damaged_signal_is_reported_and_never_analyzed(db, cases):
    with Archive(db, create=True) as archive:
        archive.add(cases / "c.edf")
        change_behind_its_back(
            db,
            "UPDATE signals SET data = substr(data, 1, 999) WHERE interval = 1",
            lambda it: it.signals.delete_one({"interval": 1}),
        )
        [report] = archive.run("waves")
        assert 'Interval 1 of "c" is missing or damaged' in report.messages[0]
        assert archive.recordings()[0]["tags"] == {}


def test_an_unreachable_server_gives_a_message_without_the_password(glassbox, dead_port):
    pytest.importorskip("pymongo")
    done = glassbox("archive", "list", "--db", f"mongodb://ann:s3kr3t@127.0.0.1:{dead_port}/eeg")
    assert done.returncode == 2
    assert f"Cannot reach the MongoDB server of mongodb://127.0.0.1:{dead_port}/eeg." in done.stderr


@pytest.mark.parametrize(
    "address",
    [
        "mongodb://ann:s3kr3t@{server}/eeg",
        "mongodb://ann:s3@kr3t@{server}/eeg",
        "mongodb://ann:12/s3kr3t@{server}/eeg",
        "mongodb://ann:s3kr3t?@{server}/eeg",
        "mongodb://ann:s3kr3t%zz@{server}/eeg",
        "mongodb://{server}/eeg?pasword=s3kr3t",
        "mongo://ann:s3kr3t@{server}/eeg",
        "mongodb:/ann:s3kr3t@{server}/eeg",
    ],
)
def test_a_wrong_password_or_a_mistyped_address_never_shows_the_password(mongod, address):
    address = address.format(server=mongod.removeprefix("mongodb://"))
    with pytest.raises(InputError) as refusal:
        Archive(address, create=True)
    assert "kr3t" not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize("command", ["list", "add", "run"])
def test_an_address_in_the_wrong_place_is_not_quoted_with_its_password(glassbox, tmp_path, command):
    Archive(tmp_path / "cases.db", create=True).close()
    done = glassbox("archive", command, "mongodb://ann:s3kr3t@127.0.0.1/eeg", "--db", tmp_path / "cases.db")
    assert done.returncode == 2
    assert "kr3t" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("mongodb://u:p@a:1,b:2/eeg?tlsCertificateKeyFilePassword=p", "mongodb://a:1,b:2/eeg"),
        ("mongodb://[::1]:27017/eeg", "mongodb://[::1]:27017/eeg"),
        ("mongodb://ann:s3kr3t", "mongodb://ann:…"),
        ("mongodb://a/eeg?password=s3@kr3t", "mongodb://…"),
    ],
)
def test_an_address_is_shown_by_its_hosts_and_database_alone(address, shown):
    assert without_secrets(address) == shown


def test_an_unreachable_scheduler_gives_a_message(glassbox, cases, tmp_path, dead_port, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("monitor.archive.workers.SCHEDULER_PATIENCE_S", 0.2)
    glassbox("archive", "add", cases / "c.edf", "--db", tmp_path / "cases.db")
    done = glassbox(
        "archive",
        "run",
        "waves",
        "--db",
        tmp_path / "cases.db",
        "--scheduler",
        f"tcp://127.0.0.1:{dead_port}",
    )
    assert (done.returncode, done.stderr.startswith("Cannot reach a Dask scheduler")) == (2, True)
