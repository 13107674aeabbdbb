name: Test on ROS 2 from apt

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container: ros:${{ matrix.distro }}-ros-base
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install the system's packages
        env:
          DEBIAN_FRONTEND: noninteractive
        run: |
          apt-get update
          apt-get install -y --no-install-recommends python3-pip python3-venv python3-dev \
            mosquitto openssl arduino-core-avr avr-libc gcc-avr libelf-dev libsimavr-dev simavr
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src launch --ignore-src -y
      # The recordings and Debian's browsers aren't here, so their tests may skip, as for a user.
      - name: Test
        run: |
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          env -u CI make test test-slow
