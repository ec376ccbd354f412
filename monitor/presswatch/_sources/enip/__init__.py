"""Rockwell Logix over EtherNet/IP."""
