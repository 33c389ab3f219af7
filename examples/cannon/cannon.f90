! A water cannon. Reads cannon.nml, and prints how far the jet lands from each of two fires.
program cannon
  implicit none
  real(8), parameter :: gravity = 9.81d0, drag = 0.004d0, speed = 25, step = 1d-3
  real(8), parameter :: degree = acos(-1d0)/180, barn(2) = [30, -10], shed(2) = [35, 15]
  real(8) :: bearing, elevation, position(2), velocity(2), spot(2)
  integer :: unit
  namelist /aim/ bearing, elevation

  open (newunit=unit, file='cannon.nml', status='old')
  read (unit, nml=aim)
  position = 0
  velocity = speed*[cos(elevation*degree), sin(elevation*degree)]
  do while (position(2) >= 0)
    velocity = velocity - step*([0d0, gravity] + drag*norm2(velocity)*velocity)
    position = position + step*velocity
  end do
  position = position - velocity*position(2)/velocity(2)  ! back to ground level
  spot = position(1)*[cos(bearing*degree), sin(bearing*degree)]

  print '(A)', ' THE JET HAS LANDED'
  print '(A, D22.14, A)', ' TO_BARN =', norm2(spot - barn), ' M'
  print '(A, D22.14, A)', ' TO_SHED =', norm2(spot - shed), ' M'
end program cannon
