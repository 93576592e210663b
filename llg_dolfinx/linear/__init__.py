"""Small waves about a state of rest: the linearised equations, their modes, their waves and their response.

With amplitudes x that go as exp(κs + λt), for κ = ik and λ = −iω, the equations are T(κ, λ) x = f, where

    T = H + λ (G + D) + λ² M.

H is the second derivative of the energy, less the derivative of the spin torques. G holds precession and Gilbert
damping, D is the elastic damping and M the mass. Apart from the stray field, T is quadratic in κ too.
"""
