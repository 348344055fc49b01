! The functions of the module that the example leaves out, against answers in closed form.
program interface_test
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mgrun
  implicit none
  type(mgrun_problem) :: problem
  type(mgrun_solver) :: solver
  real(dp) :: lines(0:8), sigma(0:9, 5, 3), f(8, 5, 3), u(0:9, 5, 3), fluxes(0:6)
  logical :: fixed(8, 5, 3)
  integer :: i, face

  ! From a layer of cells at u = 6, resistances add: 3.5 / 1 and 4 / 4, and 1 / (4 * 0.5) of the Robin wall.
  lines = [(i, i=0, 8)]
  sigma(:4, :, :) = 1
  sigma(5:, :, :) = 4
  fixed = .false.
  fixed(1, :, :) = .true.
  call ok(mgrun_problem_create(problem, lines, lines(:5), lines(:3), centring=MGRUN_CELL))
  do face = MGRUN_X_LOW, MGRUN_Z_HIGH
    call ok(mgrun_problem_set_boundary(problem, face, MGRUN_NEUMANN))
  end do
  call ok(mgrun_problem_set_robin(problem, MGRUN_X_HIGH, 0.5_dp))
  call ok(mgrun_problem_set_sigma(problem, sigma(1:8, :, :), axis=MGRUN_X))
  call ok(mgrun_problem_set_lambda(problem, 0.0_dp))
  call ok(mgrun_problem_set_fixed(problem, fixed))
  call ok(mgrun_solver_create(solver, problem, method=MGRUN_MULTIGRID, threads=1))
  call mgrun_problem_destroy(problem)
  call ok(mgrun_solver_set_fixed_values(solver, 6.0_dp))
  call ok(mgrun_solver_set_boundary_values(solver, MGRUN_X_HIGH, 0.5_dp))

  ! Sections that are not contiguous are copied in and out by the compiler.
  f = 0
  u = 0
  call ok(mgrun_solver_solve(solver, f, u(1:8, :, :)))
  call ok(mgrun_solver_fluxes(solver, f, u(1:8, :, :), fluxes))
  if (abs(fluxes(MGRUN_X_HIGH) - 15) > 1e-5_dp .or. abs(u(2, 3, 2) - 5) > 1e-6_dp) error stop 'wrong layers'

  call ok(mgrun_solver_add_point_source(solver, f, [4.2_dp, 2.0_dp, 1.1_dp], 3.0_dp))
  if (abs(sum(f) - 3) > 1e-12_dp) error stop 'wrong source'

  if (mgrun_solver_solve(solver, f, u) /= MGRUN_INVALID) error stop 'a wrong size passed'
  if (index(mgrun_message(), '150') == 0) error stop 'the size is not named'
  call mgrun_solver_destroy(solver)
  if (mgrun_solver_solve(solver, f, u) /= MGRUN_INVALID) error stop 'a destroyed solver passed'
  if (mgrun_message() /= 'solver is a null pointer') error stop 'wrong message'

contains

  subroutine ok(code)
    integer, intent(in) :: code
    if (code /= MGRUN_OK) error stop mgrun_message()
  end subroutine

end program
