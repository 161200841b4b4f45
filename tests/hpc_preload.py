"""Imported by the process from which `hpc_tools.start` copies its runs."""

import hpc_tools
import synthetic

import gridpheno.results.store
import gridpheno.results.writing
import gridpheno.study
from gridpheno.cli.main import build_app

build_app()
gridpheno.simulate(synthetic.constant(15), "codling-moth").compute(scheduler="synchronous")
__all__ = ["hpc_tools"]
