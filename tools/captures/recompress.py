"""Writes a bag again with ROS's own library: recompress.py IN OUT none|lz4|bz2."""
import sys

import rosbag

source, target, compression = sys.argv[1:]
with rosbag.Bag(target, 'w', compression=compression) as out:
    for topic, message, time in rosbag.Bag(source).read_messages():
        out.write(topic, message, time)
