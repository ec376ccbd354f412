"""OPC UA, by subscription or by polls."""
