# Each folder depends only on earlier ones.
foreach(folder linalg family study table formula design sets network model method report solve
               privacy analysis plan service federation console check predict)
  add_subdirectory(${folder})
endforeach()
