"""Judging any integrator: how often does its error exceed the bound that it states?"""
