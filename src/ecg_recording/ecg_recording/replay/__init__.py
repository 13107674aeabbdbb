"""What a replay needs beside `ros2 bag play`: a plan from the bag, and a node that steers."""
