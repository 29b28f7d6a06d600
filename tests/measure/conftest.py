from tests.study.conftest import _in_an_empty_folder, measured, study  # noqa: F401
