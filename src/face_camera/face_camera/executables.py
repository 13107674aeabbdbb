"""The executable. It only names its node, so that signals are set before the slow imports."""

from ecg_common.process import run_node


def face() -> None:
    """Run the face node."""
    run_node("face_camera.node:FaceNode")
