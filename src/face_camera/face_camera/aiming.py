"""Saying where the driver's face is in the picture, and how to aim the camera better.

This needs only the `eye_opening` topic, so no picture has to be shown to anybody.
"""

from ecg_common.records import EyeOpening

MAX_OFF_CENTRE = 0.2  # of the picture
FACE_HEIGHT_RANGE = (0.2, 0.8)  # of the picture
MAX_YAW_DEG = 25.0
PITCH_RANGE_DEG = (-15.0, 30.0)


def aiming_advice(seen: EyeOpening) -> list[str]:
    """What is wrong with the aim, if the driver is looking at the road. No face gives none."""
    if not seen.face_height > 0:
        return []
    advice = []
    for share, before, after in ((seen.face_x, "left", "right"), (seen.face_y, "top", "bottom")):
        if abs(share - 0.5) > MAX_OFF_CENTRE:
            edge = before if share < 0.5 else after
            advice.append(f"the face is near the {edge} edge: turn the camera that way")
    if seen.face_height < FACE_HEIGHT_RANGE[0]:
        advice.append("the face is small: move the camera nearer, or use a longer lens")
    if seen.face_height > FACE_HEIGHT_RANGE[1]:
        advice.append("the face fills the picture: move the camera further away")
    if abs(seen.head_yaw_deg) > MAX_YAW_DEG:
        advice.append("the face is seen from the side: mount the camera more in front of it")
    if seen.head_pitch_deg < PITCH_RANGE_DEG[0]:
        advice.append("the face is seen from above: mount the camera lower")
    if seen.head_pitch_deg > PITCH_RANGE_DEG[1]:
        advice.append("the face is seen from far below: mount the camera higher")
    return advice
