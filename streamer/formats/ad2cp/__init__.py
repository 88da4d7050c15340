"""Nortek Signature (AD2CP) records."""
