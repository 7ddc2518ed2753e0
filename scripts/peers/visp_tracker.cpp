// Drives ViSP's tracker for bench_tracking.py. Arguments: a .cao file, width, height, fx, fy, cx, cy, the first
// pose's three rows, and the settings. Grey frames come on standard input. For each it prints seconds and the pose.
#include <cstdio>
#include <cstdlib>
#include <ctime>

#include <visp3/mbt/vpMbGenericTracker.h>

int main(int, char **words) {
  auto number = [&](int index) { return std::atof(words[index]); };
  cv::setNumThreads(1);
  vpMbGenericTracker tracker(1, vpMbGenericTracker::EDGE_TRACKER | vpMbGenericTracker::KLT_TRACKER);

  vpMe edges;
  edges.setMaskSize(5);
  edges.setMaskNumber(180);
  edges.setRange(number(20));
  edges.setThreshold(number(21));
  edges.setMu1(0.5);
  edges.setMu2(0.5);
  edges.setSampleStep(number(22));
  tracker.setMovingEdge(edges);
  tracker.setGoodMovingEdgesRatioThreshold(0.1);
  vpKltOpencv points;
  points.setMaxFeatures(300);
  points.setWindowSize(5);
  points.setQuality(0.01);
  points.setMinDistance(5);
  points.setHarrisFreeParameter(0.01);
  points.setBlockSize(3);
  points.setPyramidLevels(3);
  tracker.setKltOpencv(points);
  tracker.setKltMaskBorder(5);
  tracker.setAngleAppear(vpMath::rad(number(23)));
  tracker.setAngleDisappear(vpMath::rad(number(24)));
  tracker.setCameraParameters(vpCameraParameters(number(4), number(5), number(6), number(7)));
  tracker.loadModel(words[1]);

  vpHomogeneousMatrix pose;
  for (int index = 0; index < 12; ++index) pose[index / 4][index % 4] = number(8 + index);
  vpImage<unsigned char> frame(number(3), number(2));
  for (bool first = true; std::fread(frame.bitmap, frame.getSize(), 1, stdin) == 1; first = false) {
    if (first) tracker.initFromPose(frame, pose);
    const std::clock_t began = std::clock();
    tracker.track(frame);
    std::printf("\npose %.7f", double(std::clock() - began) / CLOCKS_PER_SEC);
    tracker.getPose(pose);
    for (int index = 0; index < 12; ++index) std::printf(" %.9f", pose[index / 4][index % 4]);
    std::printf("\n");
  }
}
