from tests.study.conftest import _in_an_empty_folder, face, measured, study  # noqa: F401
