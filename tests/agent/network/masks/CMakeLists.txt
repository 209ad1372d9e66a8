cofit_test(masks_test cofit_masks)
