"""The simulator, offered on loopback as a real robot would offer itself: over rosbridge's protocol, or NAOqi's."""
