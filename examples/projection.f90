! The pressure projection of a two-fluid flow on a staggered grid: a heavy drop in a channel that is periodic along x.
!
!     gfortran $(pkg-config --variable=fortran mgrun) projection.f90 $(pkg-config --libs mgrun) && ./a.out
program projection
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mgrun
  implicit none
  integer, parameter :: nx = 96, ny = 64
  real(dp), parameter :: pi = acos(-1.0_dp), dt = 0.01_dp, dx = 2.0_dp/nx
  real(dp) :: x(0:nx), y(0:ny), xc(nx), yc(ny), u(0:nx, ny), v(nx, 0:ny), before, after
  real(dp) :: p(0:nx + 1, 0:ny + 1), rho(0:nx + 1, 0:ny + 1), sigma_x(0:nx, ny), sigma_y(nx, 0:ny)
  type(mgrun_problem) :: problem
  type(mgrun_solver) :: solver
  type(mgrun_report) :: report
  integer :: i, j, step

  x = [(i*dx, i=0, nx)]
  y = [((1 + tanh(2*(2.0_dp*j/ny - 1))/tanh(2.0_dp))/2, j=0, ny)]
  xc = (x(1:) + x(:nx - 1))/2
  yc = (y(1:) + y(:ny - 1))/2

  call check(mgrun_problem_create(problem, x, y, centring=MGRUN_CELL))
  call check(mgrun_problem_set_boundary(problem, MGRUN_X_LOW, MGRUN_PERIODIC))
  call check(mgrun_problem_set_boundary(problem, MGRUN_X_HIGH, MGRUN_PERIODIC))
  call check(mgrun_problem_set_boundary(problem, MGRUN_Y_LOW, MGRUN_NEUMANN))
  call check(mgrun_problem_set_boundary(problem, MGRUN_Y_HIGH, MGRUN_NEUMANN))
  call check(mgrun_solver_create(solver, problem))
  call mgrun_problem_destroy(problem)
  call check(mgrun_solver_set_ghosts(solver, f_layers=[0, 0], u_layers=[1, 1]))
  call check(mgrun_solver_set_limits(solver, 1e-10_dp, 100))

  u = 0
  v = 0
  p = 0
  do step = 1, 3
    ! The drop moves on. sigma = 1 / density lies on the faces, where the velocities do.
    rho = 1
    do concurrent(i=1:nx, j=1:ny, hypot(xc(i) - 0.8_dp - 0.1_dp*step, yc(j) - 0.5_dp) < 0.25_dp)
      rho(i, j) = 1000
    end do
    sigma_x = 2/(rho(0:nx, 1:ny) + rho(1:, 1:ny))
    sigma_y = 2/(rho(1:nx, 0:ny) + rho(1:nx, 1:))
    call check(mgrun_solver_set_sigma(solver, sigma_x, axis=MGRUN_X))
    call check(mgrun_solver_set_sigma(solver, sigma_y, axis=MGRUN_Y))

    ! Gravity and a stirring force give a velocity that is not free of divergence.
    u = u + dt*spread(sin(pi*x), 2, ny)
    v(:, 1:ny - 1) = v(:, 1:ny - 1) - dt*9.81_dp
    before = maxval(abs(divergence()))

    call check(mgrun_solver_solve(solver, divergence()/dt, p, report))
    p(0, :) = p(nx, :)
    p(nx + 1, :) = p(1, :)
    u = u - dt*sigma_x*(p(1:, 1:ny) - p(0:nx, 1:ny))/dx
    do j = 1, ny - 1
      v(:, j) = v(:, j) - dt*sigma_y(:, j)*(p(1:nx, j + 1) - p(1:nx, j))/(yc(j + 1) - yc(j))
    end do

    after = maxval(abs(divergence()))
    print '(a, i0, a, es8.1, a, es8.1, a, i0, a)', 'step ', step, ': divergence from', before, ' to', after, &
      ' in ', report%iterations, ' iterations'
    if (.not. all(abs(divergence()) < 1e-8_dp*before)) error stop 'the projected velocity has a divergence'
  end do
  call mgrun_solver_destroy(solver)

contains

  function divergence()
    real(dp) :: divergence(nx, ny)
    divergence = (u(1:, :) - u(:nx - 1, :))/dx + (v(:, 1:) - v(:, :ny - 1))/spread(y(1:) - y(:ny - 1), 1, nx)
  end function

  subroutine check(code)
    integer, intent(in) :: code
    if (code /= MGRUN_OK) error stop mgrun_message()
  end subroutine

end program
